"""Parameters, backups and guided jobs, as text and JSON."""
