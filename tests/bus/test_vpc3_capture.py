"""Our MS2 connection against the recorded answers of profichip's firmware."""

from collections import deque

import pytest

from profitool.bus.acyclic import Ms2Connection, RecordRefusedError
from profitool.fdl.telegram import parse
from profitool.pa.identification import Identification

READ, WRITE, ABORT = 0x5E, 0x5F, 0x58
INITIATE_SAP, MS2_SSAP = 49, 50


class Recording:
    """A channel that takes only the recorded requests, in their order."""

    address = 1

    def __init__(self, text):
        lines = (line.partition("#")[0].split()[2:] for line in text.splitlines())
        telegrams = [parse(bytes.fromhex("".join(line))) for line in lines if line]
        pairs = zip(telegrams[::2], telegrams[1::2], strict=True)
        self.left = deque(pair for pair in pairs if pair[0].ssap == MS2_SSAP)
        self._time = 0.0

    def now(self):
        return self._time

    def pause(self, seconds):
        self._time += seconds

    def exchange(self, request):
        recorded, reply = self.left.popleft()
        compared = slice(6 if request.dsap == INITIATE_SAP else 0, None)  # the timeout that we ask for is our choice
        assert (request.dsap, request.data[compared]) == (recorded.dsap, recorded.data[compared])
        return reply

    def next_job(self):
        return next(
            request.data for request, _ in self.left if request.data and request.data[0] in (READ, WRITE, ABORT)
        )


@pytest.fixture
def answers(test_data):
    """Of each read in the whole capture: its slot, its index, and its bytes or None."""
    recording, answers = Recording((test_data / "cases/vpc3-ms2.txt").read_text()), []
    while recording.left:
        with Ms2Connection(recording, 9, patient=False) as connection:
            while (job := recording.next_job())[0] != ABORT:
                function, slot, index = job[:3]
                if function == WRITE:
                    connection.write(slot, index, job[4:])
                    continue
                try:
                    answers.append((slot, index, connection.read(slot, index)))
                except RecordRefusedError:
                    answers.append((slot, index, None))
    return answers


def test_each_read_gives_what_the_firmware_sent(answers):
    assert [raw for _, index, raw in answers if index == 42] == [bytes(range(240))]
    assert [raw for _, index, raw in answers if index == 43] == [bytes(32), b"\1\2\3" + bytes(29)]
    assert [raw for slot, _, raw in answers if slot == 1] == [None] * 8


def test_the_name_plate_is_read_though_its_record_number_is_swapped(answers):
    plates = [Identification.parse(raw) for _, index, raw in answers if index == 255 and raw]
    assert [(each.manufacturer_id, each.serial_number, each.software_revision) for each in plates] == [
        (0x019D, "123456", "V1.2.3")
    ] * 2
