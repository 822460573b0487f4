"""The jobs for an FCx400 on Modbus RTU."""
