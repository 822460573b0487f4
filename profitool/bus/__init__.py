"""The one session on a bus, and its back ends."""
