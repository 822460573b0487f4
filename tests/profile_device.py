"""A stranger's PA device as bytes at slots and indexes, which owes nothing to our simulator."""

from profitool.bus.acyclic import RecordRefusedError
from profitool.bus.pa_device import PaDevice
from profitool.devices.catalog import describe
from profitool.dp import dpv1
from profitool.pa.blocks import BlockKind, BlockPlace, build_directory
from profitool.parameters.codec import default_bytes

_NO_SUCH_INDEX = bytes.fromhex("DE 80 B0 00")


def block_object(kind, classes, structure=2):
    return bytes([250, kind, *classes]) + bytes.fromhex(f"00000000 0000 40{structure:02X} 0301 00 0000 0000 01")


class ProfileDevice:
    """Each block is a kind and its classes. They lie in slot 2 and after, at index 0."""

    address = 5

    def __init__(self, *blocks, structure=2):
        self.held = {(0, 0): block_object(BlockKind.PHYSICAL, (1, 250))}
        places = [BlockPlace(BlockKind.PHYSICAL, 0, 0, 33)]
        for slot, (kind, classes) in enumerate(blocks, 2):
            places.append(BlockPlace(kind, slot, 0, 100))
            self.held[slot, 0] = block_object(kind, classes, structure)
        self.held[1, 0], self.held[1, 1] = build_directory(tuple(places))

    def read(self, slot, index):
        if (slot, index) not in self.held:
            raise RecordRefusedError(self.address, dpv1.Read(slot, index, 240), dpv1.parse_reply(_NO_SUCH_INDEX))
        return self.held[slot, index]

    def open(self):
        return PaDevice(self, describe("0x9760"))

    def filled(self):
        """Opened, with every parameter of its tables but the locks."""
        device = self.open()
        for each in device.parameters:
            if not each.lock:
                self.held.setdefault((each.location.slot, each.location.index), default_bytes(each) or bytes(each.size))
        return device
