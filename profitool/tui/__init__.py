"""The terminal UI. It shows snapshots and hands jobs to the worker; the logic is in the layers below."""
