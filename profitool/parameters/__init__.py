"""Device parameters on any bus: their tables, their values, checked writes, backup and restore."""
