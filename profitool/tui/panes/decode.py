"""Paste hex, read it in words."""

from collections.abc import Iterator
from typing import ClassVar

from textual import on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal, Vertical
from textual.content import Content
from textual.widget import Widget
from textual.widgets import Button, Input, Label

from profitool.base.errors import InputError, ProfitoolError
from profitool.devices.catalog import Description, all_devices, describe
from profitool.jobs.decode import described
from profitool.jobs.decode_config import pasted_cfg
from profitool.model.values import StatusMode
from profitool.report.plans import device_heading
from profitool.tui import looks
from profitool.tui.context import UiContext
from profitool.tui.decoders import Pasted, decoders
from profitool.tui.dialogs import Option
from profitool.tui.hints import for_screen, on_screen
from profitool.tui.panes.pane import Pane
from profitool.tui.widgets import Beside, Page, TextField

_MAX_CHARACTERS = 10_000
_GSD_FILE = "file"
_LINE_END = " ¶ "


class _RowsField(TextField):
    """A dump or a table is told by its rows, so a paste keeps its line ends as a sign."""

    LINE_END = _LINE_END


class DecodePane(Pane):
    TITLE = "Decode"
    SHORT_TITLE = "Hex"
    SUMMARY = "Paste hex, read it in words"
    IS_LIVE = False
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("ctrl+n", "kind", "Read as", tooltip="Choose what the bytes are"),
        Binding("ctrl+g", "device", "Device", tooltip="Choose the device or its GSD file"),
        Binding("ctrl+l", "decimal", "Decimal", tooltip="Read bare numbers as decimal, or as hex again"),
        Binding("escape", "app.show('plant')", "Back"),
    ]

    def __init__(self, ui: UiContext) -> None:
        super().__init__(ui)
        self._decoders = decoders()
        self._decoder = self._decoders[0]
        self._description: Description | None = None
        self._mode: StatusMode | None = None
        self._decimal = False
        self._hex = _RowsField().add_class("first")
        self._cfg = TextField(placeholder="Optional: the station's modules, such as 94 41 84 85")
        self._buttons = {name: Button("", name=name, compact=True) for name in ("kind", "device", "mode")}
        self._lines = {
            "kind": _line("Read as", self._buttons["kind"]),
            "hex": _line("Bytes", self._hex),
            "device": _line("Device", self._buttons["device"]),
            "cfg": _line("Chk_Cfg", self._cfg),
            "mode": _line("Status", self._buttons["mode"]),
        }
        self._result = Page(classes="detail")
        self._drawn: object = None

    def compose(self) -> ComposeResult:
        form = Vertical(*self._lines.values(), id="pasted", classes="framed")
        form.border_title = "What to decode"
        yield from (form, self._result)

    @on(Input.Changed)
    def draw(self) -> None:
        state = (
            self._decoder,
            self._hex.value,
            self._cfg.value,
            id(self._description),
            self._mode,
            self.outer_size.width,
        )
        if state == self._drawn:
            return
        self._drawn = state
        device = device_heading(self._description) if self._description else "Any, or by the ident in the bytes"
        labels = {"kind": self._decoder.title, "device": device, "mode": self._mode or "By the bytes themselves"}
        for name, label in labels.items():
            self._buttons[name].label = looks.text(f"{label} ▾")
        for name in ("device", "cfg", "mode"):
            self._lines[name].display = name in self._decoder.uses
        self._hex.placeholder = f"Such as {self._decoder.example}"
        self._result.show(list(self._result_lines()), "In words")

    async def on_button_pressed(self, event: Button.Pressed) -> None:
        await self.run_action(str(event.button.name))

    def action_decimal(self) -> None:
        self._decimal, self._drawn = not self._decimal, None
        self.draw()

    def action_kind(self) -> None:
        async def choose() -> None:
            options = ((each, *each.title.partition(": ")[::2]) for each in self._decoders)
            self._decoder = await self.ui.pick("What are the bytes?", options, self._decoder)
            self._hex.focus()

        self.ui.start(choose)

    def action_device(self) -> None:
        async def choose() -> None:
            options: list[Option[str | None]] = [(None, "Any", "By the ident in the bytes, if they have one")]
            options += [*((each.name, each.model, each.name) for each in all_devices()), (_GSD_FILE, "A GSD file…", "")]
            name = await self.ui.pick("Whose bytes are they?", options)
            if name == _GSD_FILE:
                self._description = await self.ui.prompt_path("GSD file", lambda path: described(None, path))
            else:
                self._description = describe(name) if name else None
            self._hex.focus()

        self.ui.start(choose)

    def action_mode(self) -> None:
        async def choose() -> None:
            options: list[Option[StatusMode | None]] = [(None, "By the bytes themselves", "")]
            self._mode = await self.ui.pick("Status mode", [*options, *((m, m, "") for m in StatusMode)], self._mode)

        self.ui.start(choose)

    def _result_lines(self) -> Iterator[Content | str]:
        text, cfg = (
            self._hex.value.replace(_LINE_END, "\n"),
            self._cfg.value.strip() if "cfg" in self._decoder.uses else "",
        )
        if not text.strip():
            yield looks.text("Paste or type above. Bytes may be written 42 84, 4284, 0x42,0x84 or 16#42.", looks.MUTED)
            return
        notes = ["Bare numbers are read as decimal. Ctrl-L ends that."] * self._decimal
        try:
            if len(text) > _MAX_CHARACTERS:
                raise InputError(f"That is more than {_MAX_CHARACTERS} characters.", "Ctrl-O replays a whole log.")
            config = pasted_cfg(cfg, self._description, notes.append) if cfg else None
            pasted = Pasted(text, self._description, config, self._mode, self._decimal, notes.append)
            with on_screen(self._result.text_width):
                lines = self._decoder.read(pasted)
        except ProfitoolError as error:
            lines, notes = [], [*notes, *str(error).splitlines()]
        for note in notes:
            yield looks.text(for_screen(note), looks.DOUBTFUL)
        yield from lines


def _line(label: str, field: Widget) -> Horizontal:
    return Beside(Label(label), field, classes="line")
