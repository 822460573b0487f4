"""Modbus RTU as a master, and the meters that speak it. No PROFIBUS layer imports this."""
