"""Recordings and logs of a bus: writing pcapng, and reading whatever users bring."""
