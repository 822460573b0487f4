"""A simulated PLC in a token ring."""
