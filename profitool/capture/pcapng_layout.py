"""The numbers of the pcapng format that both the writer and the reader need."""

from enum import IntEnum

BYTE_ORDER_MAGIC = 0x1A2B3C4D
CRC_ERROR = 1 << 24  # of a packet's flags; it marks damaged bytes, which might otherwise pass for a token


class Block(IntEnum):
    SECTION = 0x0A0D0D0A
    INTERFACE = 1
    SIMPLE_PACKET = 3
    PACKET = 6


class SectionOption(IntEnum):
    APPLICATION = 4


class InterfaceOption(IntEnum):
    NAME = 2
    SPEED = 8
    TIME_RESOLUTION = 9
    TIME_OFFSET = 14


class PacketOption(IntEnum):
    COMMENT = 1
    FLAGS = 2
    DROP_COUNT = 4
