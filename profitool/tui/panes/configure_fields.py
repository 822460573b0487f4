"""The settings that the Configure screen lists, each with the dialog that changes it."""

from collections.abc import Awaitable, Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from profitool.base.errors import InputError
from profitool.base.hexbytes import format_hex, parse_hex
from profitool.decode.values import slot_name
from profitool.fdl.rates import RATES, format_rate
from profitool.fdl.telegram import FACTORY_ADDRESS
from profitool.gsd.model import Definition, Module
from profitool.gsd.user_prm import decode_prm, find_value, named_parameters, what_fits
from profitool.jobs.draft import slot_entries, with_chk_cfg, with_module, with_parameter
from profitool.model.values import StatusMode
from profitool.plan.layout import lay_out
from profitool.plan.plans import StationPlan
from profitool.plan.slots import SlotRule, required_gsd
from profitool.plan.specs import StationSpec
from profitool.plan.user_parameters import prm_layouts
from profitool.report.plant_text import is_empty
from profitool.tui.context import UiContext
from profitool.tui.dialogs import Option, whole_number

_LONGEST_WATCHDOG_MS = 255 * 255 * 10


@dataclass(frozen=True, slots=True)
class Field:
    label: str
    value: object
    remark: str | None
    edit: Callable[[], Awaitable[None]]
    slot: int | None = None  # for a slot's own line
    is_empty: bool = False


def bus_fields(ui: UiContext) -> list[Field]:
    settings, change = ui.draft.file.settings, ui.draft.set_settings

    async def port() -> None:
        change(replace(settings, port=await ui.prompt("Port", str.strip, settings.port) or None))

    async def rate() -> None:
        change(replace(settings, baud=await ui.pick("Rate", ((r, format_rate(r), "") for r in RATES), settings.baud)))

    async def master() -> None:
        parse = partial(whole_number, FACTORY_ADDRESS - 1)
        change(
            replace(settings, master=await ui.prompt("The address of profitool as a master", parse, settings.master))
        )

    used = ui.draft.plan.settings
    in_use = (
        (settings.port, used.port),
        (format_rate(settings.baud), format_rate(used.baud)),
        (settings.master, used.master),
    )
    lines = zip(("Port", "Rate", "Master"), in_use, (port, rate, master), strict=True)
    return [Field(label, own, None if own == now else f"{now} is in use", edit) for label, (own, now), edit in lines]


class StationForm:
    def __init__(self, ui: UiContext, position: int) -> None:
        self._ui, self._position = ui, position
        self._spec: StationSpec = ui.draft.file.stations[position]
        self._plan: StationPlan = ui.draft.plan.stations[position]

    def fields(self) -> list[Field]:
        spec, plan = self._spec, self._plan
        watchdog = f"{plan.watchdog_ms} ms" if plan.watchdog_ms else "off"
        fields = [
            Field("Address", spec.address, None, self._address),
            Field("Tag", spec.tag, None, self._tag),
            *(self._slot_fields() if spec.chk_cfg is None else self._chk_cfg_fields(spec.chk_cfg)),
            Field(
                "Watchdog", watchdog, "chosen to suit the cycle" if spec.watchdog_ms is None else None, self._watchdog
            ),
        ]
        if spec.user_prm is not None or plan.description.gsd is None:
            return [*fields, Field("User prm", format_hex(plan.set_prm.user_prm) or "none", None, self._user_prm)]
        if plan.description.is_pa:
            fields.append(Field("Status mode", plan.status_mode or "the device's own", None, self._status_mode))
        return [*fields, *self._parameter_fields()]

    def _put(self, spec: StationSpec) -> None:
        self._ui.draft.put(self._position, spec)

    def _slot_fields(self) -> Iterator[Field]:
        description, slots = self._plan.description, {slot.number: slot for slot in self._plan.slots}
        for rule, entry in slot_entries(self._spec, description):
            slot = slots.get(rule.number)
            module = slot.module if slot else entry.module if entry else "(free)"
            carries = slot_name(description, slot) if slot else rule.name
            remark = None if carries == module else carries
            edit, has_no_data = partial(self._module, rule, str(module)), bool(slot and is_empty(slot))
            yield Field(f"Slot {rule.number}", module, remark, edit, rule.number, has_no_data)

    def _chk_cfg_fields(self, chk_cfg: bytes) -> Iterator[Field]:
        yield Field("Chk_Cfg", format_hex(chk_cfg), None, self._chk_cfg)
        for slot in self._plan.slots:
            yield Field(f"Slot {slot.number}", slot.module, None, self._chk_cfg, slot.number)

    async def _chk_cfg(self) -> None:
        chk_cfg = await self._ui.prompt("Chk_Cfg", parse_hex, format_hex(self._spec.chk_cfg or b""))
        self._put(with_chk_cfg(self._spec, self._plan.description, chk_cfg))

    async def _user_prm(self) -> None:
        def parse(text: str) -> bytes:
            return parse_hex(text) if text.strip() else b""

        present = format_hex(self._plan.set_prm.user_prm)
        self._put(replace(self._spec, user_prm=await self._ui.prompt("User parameters", parse, present)))

    def _parameter_fields(self) -> Iterator[Field]:
        """Read back from the bytes that will be sent, so that they show what the station really gets."""
        description, data, offset = self._plan.description, self._plan.set_prm.user_prm, 0
        if self._spec.chk_cfg is not None:
            yield Field("User prm", format_hex(data) or "none", "the GSD file's", self._user_prm)
            return
        for slot, layout in prm_layouts(
            required_gsd(description), lay_out(description, self._spec.modules).placed
        ).items():
            part, offset = data[offset : offset + layout.length], offset + layout.length
            known = named_parameters(layout)
            for value in decode_prm(layout, part).values if len(part) == layout.length else ():
                definition = known[value.name].definition
                if definition.visible:
                    edit = partial(self._parameter, slot, value.name, definition, value.value)
                    yield Field(
                        value.name, value.text or value.value, None if slot is None else f"of slot {slot}", edit
                    )

    async def _address(self) -> None:
        parse = partial(whole_number, FACTORY_ADDRESS)
        note = ['This changes only the bus file. The job "Set the address" (key j) changes the device.']
        self._put(replace(self._spec, address=await self._ui.prompt("Address", parse, self._spec.address, note)))

    async def _tag(self) -> None:
        note = ["This changes only the bus file. To change the tag in the device, search for TAG in Parameters (4)."]
        self._put(replace(self._spec, tag=await self._ui.prompt("Tag", str.strip, self._spec.tag, note) or None))

    async def _watchdog(self) -> None:
        def parse(text: str) -> int | None:
            return whole_number(_LONGEST_WATCHDOG_MS, text) if text.strip() else None

        note = ["In milliseconds. 0 switches it off. Leave it empty for a time that suits the cycle."]
        self._put(
            replace(self._spec, watchdog_ms=await self._ui.prompt("Watchdog", parse, self._spec.watchdog_ms, note))
        )

    async def _status_mode(self) -> None:
        options: list[Option[StatusMode | None]] = [
            (None, "The GSD file's", ""),
            *((each, each, "") for each in StatusMode),
        ]
        self._put(replace(self._spec, status_mode=await self._ui.pick("Status mode", options, self._spec.status_mode)))

    async def _module(self, rule: SlotRule, present: str) -> None:
        if rule.preset:
            raise InputError(f"Slot {rule.number} always holds this module.")
        options: list[Option[Module | None]] = [
            (
                each,
                each.name.strip(),
                f"{each.input_bytes} bytes in, {each.output_bytes} out  {format_hex(each.config)}",
            )
            for each in rule.modules
        ]
        options += [] if rule.defined else [(None, "(free)", "The later modules move up")]
        current = next((each for each in rule.modules if each.name.strip() == present), None)
        module = await self._ui.pick(f"Modules that fit slot {rule.number}", options, current)
        if module is not current:  # the same one again keeps its parameters
            self._put(with_module(self._spec, self._plan.description, rule.number, module))

    async def _parameter(self, slot: int | None, name: str, definition: Definition, present: int) -> None:
        if definition.choices:
            options = ((value, text, str(value)) for value, text in definition.choices.items())
            value = await self._ui.pick(name, options, present)
        else:
            value = await self._ui.prompt(name, partial(find_value, name, definition), present, [what_fits(definition)])
        self._put(with_parameter(self._spec, self._plan.description, slot, name, value))
