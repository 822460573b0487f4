"""The flags with which a command enters another master's token ring."""

import click

from profitool.fdl.ring import MAX_SLOT_BITS, MIN_SLOT_BITS

slot_bits_option = click.option(
    "--slot-bits",
    type=click.IntRange(MIN_SLOT_BITS, MAX_SLOT_BITS),
    metavar="N",
    help="The PLC's slot time (Tsl), in bit times.",
)
