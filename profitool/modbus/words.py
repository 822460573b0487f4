"""A parameter's big-endian bytes as the FCx400 lays them into 16-bit registers, and back. No I/O."""

from collections.abc import Sequence
from enum import IntEnum

from profitool.parameters.definition import Parameter


class WordOrder(IntEnum):
    """The values of IEEE_FORMAT. It applies to floats and doubles only; integers come highest word first."""

    LOWEST_FIRST = 0
    HIGHEST_FIRST = 1


def register_count(parameter: Parameter) -> int:
    size = parameter.size or 0
    return size if _is_bytewise(parameter) else size // 2


def to_words(parameter: Parameter, raw: bytes, order: WordOrder) -> list[int]:
    if _is_bytewise(parameter):
        return list(raw)
    words = split_words(raw)
    return words[::-1] if _is_reversed(parameter, order) else words


def from_words(parameter: Parameter, words: Sequence[int], order: WordOrder) -> bytes:
    if _is_bytewise(parameter):
        return bytes(word & 0xFF for word in words)
    return b"".join(word.to_bytes(2) for word in (words[::-1] if _is_reversed(parameter, order) else words))


def split_words(raw: bytes) -> list[int]:
    return [int.from_bytes(raw[start : start + 2]) for start in range(0, len(raw), 2)]


def _is_bytewise(parameter: Parameter) -> bool:
    """Each byte or character takes a register of its own."""
    return parameter.fields[0].kind.width == 1


def _is_reversed(parameter: Parameter, order: WordOrder) -> bool:
    return parameter.fields[0].kind.is_real and order is WordOrder.LOWEST_FIRST
