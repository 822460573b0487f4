"""The class 1 master's notes on disk: one for each station, from before its first pulse until the last is over."""

from collections.abc import Mapping
from contextlib import suppress

from msgspec.structs import replace

from profitool.base.errors import DeviceError
from profitool.base.hexbytes import format_hex
from profitool.bus.acyclic import Ms2Connection
from profitool.bus.pa_device import PaDevice
from profitool.dp.master import SlaveControl
from profitool.line.link import Channel
from profitool.pa.cyclic import SET_TOT
from profitool.parameters.definition import Parameter
from profitool.parameters.undo import note_for
from profitool.parameters.undo_notes import Exchange, HeldNote, Leftover, Note, Notebook
from profitool.plan.outputs import Outputs, Pulse
from profitool.plan.plans import StationPlan


class PulseNotes:
    def __init__(self, notebook: Notebook) -> None:
        self._notebook = notebook
        self._held: dict[int, list[HeldNote]] = {}
        self._inherited: dict[int, list[Leftover]] = {}  # an earlier command's pulses, which our outputs end

    def add(self, channel: Channel, plan: StationPlan, outputs: Outputs) -> None:
        """Before these outputs are sent. It reads the station's serial number through `channel`."""
        if outputs.pulses and self._notebook.port:
            self._held.setdefault(plan.address, []).append(self._notebook.add(_note(channel, plan, outputs)))

    def inherit(self, channel: Channel, plans: Mapping[int, StationPlan]) -> None:
        for leftover in self._notebook.leftovers():
            old = leftover.note
            if old and old.exchange and (plan := plans.get(old.address)):
                new = _note(channel, plan, plan.outputs)
                if old.exchange.chk_cfg == format_hex(plan.chk_cfg) and old.serial_number in (None, new.serial_number):
                    self._inherited.setdefault(old.address, []).append(leftover)

    def strike_ended(self, slaves: Mapping[int, SlaveControl]) -> None:
        if not (self._held or self._inherited):
            return
        for address in [each for each in self._held if slaves[each].outputs.is_settled]:
            for held in self._held.pop(address):
                held.strike()
        for address in [each for each in self._inherited if slaves[each].outputs.steady_is_taken]:
            for leftover in self._inherited.pop(address):
                leftover.strike()

    def close(self, slaves: Mapping[int, SlaveControl]) -> None:
        """Only the note of a pulse that is still open stays."""
        self.strike_ended(slaves)
        for address, notes in self._held.items():
            for held in notes:
                (held.leave if slaves[address].outputs.pulse_is_open else held.strike)()
        self._held = {}


def _note(channel: Channel, plan: StationPlan, outputs: Outputs) -> Note:
    """SET_TOT can be taken back alone, and read back. Any other pulse ends only with all of the station's outputs."""
    what = " ".join(
        f"The pulse on {each.field.name} ({each.field.meaning}) may still be on." for each in outputs.pulses
    )
    note = Note(address=plan.address, device=None, serial_number=None, tag=None, what=what)
    if plan.description.is_pa:
        with suppress(DeviceError), Ms2Connection(channel, plan.address, patient=False) as ms2:
            device = PaDevice(ms2, plan.description)
            triggers = [_set_tot(device, pulse) for pulse in outputs.pulses]
            undoing = [(each, bytes([SET_TOT["totalize"]])) for each in triggers if each]
            held = " The total is held, and does not count, until the pulse is ended." if undoing else ""
            note = note_for(device, what + held, undoing if all(triggers) else ())
    meanings = tuple(f"{field.name}: {field.meaning}" for field in outputs.fields)
    exchange = Exchange(
        format_hex(plan.set_prm.build()), format_hex(plan.chk_cfg), format_hex(outputs.steady), meanings
    )
    return replace(note, tag=plan.tag or note.tag, exchange=exchange)


def _set_tot(device: PaDevice, pulse: Pulse) -> Parameter | None:
    in_slot = (block for block in device.discovery.blocks if block.slot == pulse.field.slot)
    return next(filter(None, (device.parameters.get(f"{block.name}.SET_TOT") for block in in_slot)), None)
