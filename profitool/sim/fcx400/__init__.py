"""A simulated FCx400 on Modbus RTU."""
