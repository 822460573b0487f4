"""Stored dumps: reading one back into the plant model, and keeping one from being lost."""
