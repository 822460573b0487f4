import pytest

from profitool.gsd.files import parse_gsd


@pytest.fixture(scope="session")
def terminal_text(fixtures):
    return (fixtures / "gsd" / "terminal.gsd").read_text(encoding="utf-8")


@pytest.fixture(scope="session")
def terminal(terminal_text):
    return parse_gsd(terminal_text)


@pytest.fixture(scope="session")
def edited(terminal_text):
    """The terminal's file with one piece of text replaced."""

    def edit(old, new):
        assert old in terminal_text
        return parse_gsd(terminal_text.replace(old, new, 1))

    return edit


@pytest.fixture(scope="session")
def gsd_with():
    """A file of the given lines, which start at line 3."""
    return lambda *lines: parse_gsd("\n".join(["#Profibus_DP", "Ident_Number=0x1234", *lines, ""]))
