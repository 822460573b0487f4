"""Bytes and a device, to events and values: the same decoders for live polling, captures and pasted hex."""
