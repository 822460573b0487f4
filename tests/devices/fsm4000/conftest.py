import pytest


@pytest.fixture(scope="session")
def section(test_data):
    """The manual's text from one heading to another."""
    manual = (test_data / "manuals" / "abb-fsm4000-ff.txt").read_text(encoding="utf-8")

    def between(first, last):
        start = manual.index(f"\n{first} ")
        return manual[start : manual.index(f"\n{last} ", start)]

    return between
