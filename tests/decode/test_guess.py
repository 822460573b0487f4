import random
import struct

import pytest

from profitool.decode.guess import Guess


def guessed(*samples):
    guess = Guess()
    for sample in samples:
        guess.weigh(inputs := bytes.fromhex(sample) if isinstance(sample, str) else sample)
    return [value.value for value in guess.values(inputs)]


@pytest.mark.parametrize(
    ("samples", "numbers"),
    [
        (["40F0000080"], [7.5]),
        (["0000000080 4479800080 C1A0000024"], [0, 998, -20]),
        (["40F0000024 4479800024"], [7.5, 998]),  # a failed meter
        (["40F0000080", "0000000080"], [0]),  # the flow stops
    ],
)
def test_floats_with_a_status_are_guessed(samples, numbers):
    assert guessed(*samples) == numbers


@pytest.mark.parametrize(
    "samples",
    [
        ["0000000000"],
        ["0000000080"],  # one contact of a rack
        ["40F0000024"],
        ["0B37400080", "40F0000080"],
        ["4337 4000 80"],  # a drive, and one contact
        ["40F000008000"],
        ["0000000000000000 4337 4000 0C80 0000 0000 0080"],  # a drive's PPO 2
        ["40F0000080", "40F00000FC", "40F0000080"],  # FC is no status
    ],
)
def test_what_is_not_plain_is_not_guessed(samples):
    assert guessed(*samples) == []


def drive_words(chance, count):
    """A PROFIdrive status word, a speed with 0x4000 as 100 %, and further values that may be unused."""
    status, speed = chance.choice([0x0B37, 0x4337, 0xEB31, 0x0240, 0xEF37]), chance.randint(-0x4000, 0x4000)
    return struct.pack(
        f">Hh{count - 2}H", status, speed, *(chance.choice([0, chance.randrange(0x4000)]) for _ in range(count - 2))
    )


@pytest.mark.parametrize("words", [5, 10, 15])
def test_drives_and_noise_are_not_guessed_from_two_samples(words):
    chance = random.Random(words)
    for _ in range(1000):
        assert not guessed(drive_words(chance, words), drive_words(chance, words))
        assert not guessed(chance.randbytes(2 * words), chance.randbytes(2 * words))
