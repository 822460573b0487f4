"""Finds a Slave_Diag reply in pasted bytes: inside a telegram, behind a PLC's own head, or in a padded buffer."""

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_hex
from profitool.dp.services import MASTER_SAP, MAX_DATA_BYTES, Sap
from profitool.dp.slave_diag import ALWAYS_SET, NO_MASTER, STANDARD_BYTES, DiagFlag, split_blocks

_REPLY_SAPS = bytes([MASTER_SAP, Sap.SLAVE_DIAG])  # as station status, no slave would send these
_PA_STATUS_TYPE = b"\xfe"  # as station status 2, it would have a reserved bit set
_CODESYS_HEAD_BYTES = 8
_LONGEST_HEAD = 16
_SD1, _SD2, _SD3 = b"\x10", b"\x68", b"\xa2"


def pasted_diagnosis(pasted: bytes) -> tuple[bytes, tuple[str, ...]]:
    """The bytes from station status 1 on, and a note if others had to be taken off."""
    if pasted.startswith((_SD1, _SD2, _SD3)) and (found := _in_telegrams(pasted)):
        return found
    if pasted.startswith(_REPLY_SAPS) and len(pasted) >= len(_REPLY_SAPS) + STANDARD_BYTES:
        return pasted[len(_REPLY_SAPS) :], ("The first two bytes are the telegram's SAPs, and were left out.",)
    if pasted[1:2] == _PA_STATUS_TYPE and len(pasted.rstrip(b"\x00")) <= pasted[0] <= len(pasted):
        raise InputError(
            f"This is a PA device's diagnosis block, without the {STANDARD_BYTES} standard bytes before it.",
            "If the screen leaves them out, put 00 04 00 00 and the device's ident, such as 34 35, in front.",
        )
    notes: tuple[str, ...] = ()
    if head := _head_size(pasted):
        pasted, notes = (
            pasted[head:],
            (f"The first {head} bytes were left out, because CODESYS adds them as a header.",),
        )
    if len(pasted) > MAX_DATA_BYTES:
        raise InputError(f"A diagnosis has at most {MAX_DATA_BYTES} bytes, but {len(pasted)} were given.")
    diagnosis = _without_padding(pasted)
    if len(diagnosis) < len(pasted):
        return diagnosis, (
            *notes,
            "The zeros after the last block were left out, because they are the unused rest of a buffer.",
        )
    return diagnosis, notes


def _head_size(pasted: bytes) -> int:
    """A PLC's library may put bytes of its own first. Read as a diagnosis, they would show false faults."""
    if _has_standard_bytes(pasted):
        return 0
    starts = [at for at in range(1, _LONGEST_HEAD + 1) if _is_whole_diagnosis(pasted[at:])]
    is_like_codesys = pasted[1:5] == bytes(4) and any(pasted[_CODESYS_HEAD_BYTES : _CODESYS_HEAD_BYTES + 1])
    if _CODESYS_HEAD_BYTES in starts or (is_like_codesys and len(pasted) >= _CODESYS_HEAD_BYTES + STANDARD_BYTES):
        return _CODESYS_HEAD_BYTES
    if starts:
        raise InputError(
            f"These bytes do not start like a diagnosis, but a diagnosis seems to start at byte {starts[0]}.",
            f"If the PLC puts its own header in front, paste from {format_hex(pasted[starts[0] :][:3])} on.",
        )
    return 0


def _has_standard_bytes(data: bytes) -> bool:
    status = int.from_bytes(data[:3], "little")
    is_master = len(data) >= STANDARD_BYTES and (data[3] < 0x7F or data[3] == NO_MASTER)
    return is_master and status & ~sum(DiagFlag) == ALWAYS_SET


def _is_whole_diagnosis(data: bytes) -> bool:
    if not _has_standard_bytes(data) or not any(data[4:STANDARD_BYTES]) or len(data) > MAX_DATA_BYTES:
        return False
    return not any(block.fault for block in split_blocks(_without_padding(data)[STANDARD_BYTES:]))


def _without_padding(pasted: bytes) -> bytes:
    """A PLC shows its whole buffer, however short the diagnosis in it."""
    blocks = split_blocks(pasted[STANDARD_BYTES:])
    return pasted[: STANDARD_BYTES + blocks[-1].offset] if blocks and not any(blocks[-1].raw) else pasted


def _in_telegrams(pasted: bytes) -> tuple[bytes, tuple[str, ...]] | None:
    from profitool.fdl.reader import FrameReader  # seldom needed, and start-up time counts
    from profitool.fdl.telegram import Telegram, parse

    reader = FrameReader()
    items = [*reader.feed(pasted), *reader.flush()]
    telegrams = [item for item in items if isinstance(item, Telegram)]
    replies = [each for each in telegrams if each.is_reply and each.ssap == Sap.SLAVE_DIAG]
    if replies:
        which = "a whole telegram" if len(replies) == 1 else f"the last of {len(replies)} Slave_Diag replies"
        return replies[-1].data, (f"This was taken from {which}, sent by station {replies[-1].source}.",)
    if len(telegrams) == len(items):
        raise InputError(
            "These are whole telegrams, but none is a Slave_Diag reply.", "Use `profitool decode telegram`."
        )
    if pasted[:1] == pasted[3:4] == _SD2 and pasted[1] == pasted[2]:
        try:
            parse(pasted)
        except InputError as error:
            hint = "Paste all of it, or only the diagnosis: the bytes between 3E 3C and the checksum."
            raise InputError(f"This is a damaged telegram. {error.message}", hint) from error
    return None
