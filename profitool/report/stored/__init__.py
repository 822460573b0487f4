"""Reading a stored dump back into the plant model."""
