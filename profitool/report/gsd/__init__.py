"""GSD files and the GSD folder, as text and JSON."""
