"""What is said and asked in a job, and in which order. A command and a screen both run these, so they ask the same."""
