"""What a cheap adapter and a bad line do to telegrams, from a seed."""

import random
from dataclasses import dataclass, field

from profitool.fdl.telegram import Kind
from profitool.sim.bus import CHUNK_BYTES, Wire

_NOISE = bytes([0x00, 0x00, 0xFF, 0xFF, 0xE7, 0xA7, 0xDA, Kind.SD1, Kind.SD2, Kind.SD3])


@dataclass
class Faults(Wire):
    """The shares are chances for each telegram. Damage is of the kinds that a receiver can detect."""

    seed: int = 0
    echo: bool = False
    split: bool = False
    delay_s: float = 0.0
    lost: float = 0.0
    damaged: float = 0.0
    noisy: float = 0.0
    _random: random.Random = field(init=False, repr=False)

    def __post_init__(self) -> None:
        self._random = random.Random(self.seed)

    def spoil(self, raw: bytes) -> bytes:
        chance = self._random.random()
        if chance < self.lost:
            return b""
        if chance < self.lost + self.damaged:
            return self._damage(raw)
        if chance < self.lost + self.damaged + self.noisy:
            return bytes(self._random.choices(_NOISE, k=self._random.randint(1, 4))) + raw
        return raw

    def chunks(self, raw):
        return super().chunks(raw, self._random.randint(1, CHUNK_BYTES) if self.split else CHUNK_BYTES)

    def _damage(self, raw: bytes) -> bytes:
        position = self._random.randrange(len(raw))
        if self._random.random() < 0.25:
            return raw[:position]
        flipped = raw[position] ^ 1 << self._random.randrange(8)
        return raw[:position] + bytes([flipped]) + raw[position + 1 :]
