"""What changed in the user parameters of a station or a module."""

from collections.abc import Iterator

from profitool.base.hexbytes import format_hex
from profitool.base.text import name_key
from profitool.gsd.changes import Change, change_of, paired
from profitool.gsd.prm_model import Definition, PrmLayout, Reference
from profitool.gsd.prm_names import named_parameters, place
from profitool.gsd.user_prm import default_bytes


def prm_changes(owner: str, old: PrmLayout, new: PrmLayout) -> Iterator[Change]:
    before, after = (format_hex(bytes(default_bytes(layout))) or None for layout in (old, new))
    yield from change_of(owner, "The default of the parameter bytes", before, after, breaking=True)
    for old_one, new_one in paired(
        list(named_parameters(old).items()),
        list(named_parameters(new).items()),
        lambda named: name_key(named[0]),
        lambda named: (named[1].offset, named[1].definition.data_type),
    ):
        if old_one and new_one:
            subject = f"{owner}, parameter '{old_one[0]}'"
            yield from change_of(
                subject, "The name", old_one[0], new_one[0], name_key(old_one[0]) != name_key(new_one[0])
            )
            yield from _parameter_changes(subject, old_one[1], new_one[1])
        elif old_one:
            yield Change(f"{owner}, parameter '{old_one[0]}'", "Removed.", breaking=True)
        elif new_one:
            yield Change(f"{owner}, parameter '{new_one[0]}'", "Added.", breaking=False)


def _parameter_changes(subject: str, old_reference: Reference, new_reference: Reference) -> Iterator[Change]:
    old, new = old_reference.definition, new_reference.definition
    narrower = not all(new.allowed.covers(low, high) for low, high in old.allowed.spans)
    yield from change_of(subject, "The byte", place(old_reference), place(new_reference), breaking=True)
    yield from change_of(subject, "The type", old.data_type.name, new.data_type.name, breaking=True)
    yield from change_of(subject, "The default", old.default, new.default, breaking=True)
    yield from change_of(subject, "The range", str(old.allowed), str(new.allowed), breaking=narrower)
    yield from change_of(subject, "Changeable", int(old.changeable), int(new.changeable), breaking=old.changeable)
    yield from _choice_changes(subject, old, new)


def _choice_changes(subject: str, old: Definition, new: Definition) -> Iterator[Change]:
    before, after = old.choices, new.choices
    for value in sorted(before.keys() | after.keys()):
        breaking = value in before and name_key(before[value]) != name_key(after.get(value, ""))
        yield from change_of(subject, f"Choice {value}", before.get(value), after.get(value), breaking)
