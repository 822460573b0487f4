import ast
import re
from pathlib import Path

import pytest

import profitool
from profitool.report.text_layout import paragraph
from profitool.tui.hints import IN_KEYS, for_screen, on_screen
from profitool.tui.jobs import menu

PACKAGE = Path(profitool.__file__).parent


@pytest.mark.parametrize(
    ("advice", "shown"),
    [
        ("No meter answers. `profitool doctor` looks.", 'No meter answers. The job "Doctor" (key j) looks.'),
        ("Use `profitool monitor`, which only listens.", "Use the monitor mode (key l), which only listens."),
        ("Use --baud 45.45k.", "Open the port at 45.45k with Ctrl-O."),
        ("If they are decimal, add --decimal.", "If they are decimal, press Ctrl-L for decimal."),
        ("Add --timeout 250.", "Add --timeout 250. To give --timeout, quit and start `profitool tui` with it."),
        ("Name it with --encoding.", "Name it with --encoding. You can give --encoding only at the command line."),
        ("`profitool undo --port COM3 --master 1` ends it.", "`profitool undo --port COM3 --master 1` ends it."),
    ],
)
def test_advice_names_the_key_that_does_the_same(advice, shown):
    assert for_screen(advice) == shown


def test_a_paragraph_is_reworded_before_it_is_wrapped_and_only_for_a_screen():
    with on_screen(20):
        assert paragraph("Then try `profitool doctor`.") == ["Then try the job", '"Doctor" (key j).']
    assert paragraph("Then try `profitool doctor`.") == ["Then try `profitool doctor`."]


def texts_in(path):
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".toml":
        return [text]
    nodes = list(ast.walk(ast.parse(text)))
    plain = [each.value for each in nodes if isinstance(each, ast.Constant) and isinstance(each.value, str)]
    formatted = (each.values for each in nodes if isinstance(each, ast.JoinedStr))
    return plain + ["".join(each.value if isinstance(each, ast.Constant) else "X" for each in f) for f in formatted]


def test_no_rewording_has_lost_its_advice_or_its_job():
    """Advice that is reworded below would otherwise name its flag on the screen again, unnoticed."""
    paths = [*PACKAGE.rglob("*.py"), *PACKAGE.rglob("jobs.toml")]
    texts = [text for path in paths if path.parent.name not in ("tui", "cli") for text in texts_in(path)]
    assert [advice for advice in IN_KEYS if not any(re.search(advice, text) for text in texts)] == []
    titles = {*texts_in(Path(menu.__file__)), menu.JOIN_TITLE, "VeriMass baseline"}
    assert set(re.findall(r'the job "([^"]+)"', " ".join(IN_KEYS.values()))) <= titles
