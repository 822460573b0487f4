"""Modbus RTU as a master, and the FCx400 on top of it. No PROFIBUS layer imports this."""
