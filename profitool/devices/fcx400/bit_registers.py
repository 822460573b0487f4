"""What `decode register` reads of an FCx400."""

from profitool.devices.bit_registers import BitRegister
from profitool.devices.fcx400.alarms import HEALTH_BYTES, decode_health

BIT_REGISTERS = (BitRegister("fcx400", "health", HEALTH_BYTES, "Active alarms (registers 365 to 367)", decode_health),)
