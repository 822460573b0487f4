"""Checks, differences and the library of GSD files as text."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from profitool.base.hexbytes import format_ident
from profitool.base.text import count_of, one_line
from profitool.gsd.adding import Addition, Outcome
from profitool.gsd.diff import Change
from profitool.gsd.library import Listing
from profitool.model.findings import Finding, Severity
from profitool.report.text_layout import finding_lines, paragraph, table

_OUTCOMES = {Outcome.ADDED: "added", Outcome.RENAMED: "added, renamed", Outcome.PRESENT: "already there"}


def check_lines(path: Path, findings: Sequence[Finding]) -> list[str]:
    errors = sum(finding.severity is Severity.ERROR for finding in findings)
    verdict = f"{count_of(errors, 'error')}, {count_of(len(findings) - errors, 'warning')}" if findings else "ok"
    return [f"{one_line(str(path))}: {verdict}", *finding_lines(findings, indent=2)]


def diff_lines(changes: Sequence[Change]) -> list[str]:
    if not changes:
        return ["The files describe the same station."]
    lines = []
    for title, breaking in (("Breaking changes", True), ("Other changes", False)):
        if chosen := [change for change in changes if change.breaking is breaking]:
            lines.append(title)
            for change in chosen:
                lines += paragraph(f"{change.subject}: {change.message}", 2, "- ")
            lines.append("")
    if count := sum(change.breaking for change in changes):
        return [*lines, f"{count_of(count, 'change')} can break a configuration made for the old file."]
    return [*lines, "Nothing breaks: a configuration made for the old file gives the same bytes."]


def listing_lines(listing: Listing) -> list[str]:
    rows = [
        (
            format_ident(label.ident),
            label.vendor,
            label.model,
            label.revision,
            "yes" if in_use else "no",
            f"(built in) {label.path.name}" if shipped else label.path.relative_to(listing.folder),
        )
        for label, shipped, in_use in listing.entries
    ]
    header = "Ident", "Vendor", "Model", "Revision", "In use", "File"
    return [*table(header, rows), "", f"Your GSD folder: {listing.folder}"]


def addition_lines(additions: Sequence[Addition], in_use: Mapping[int, Path | None], folder: Path) -> list[str]:
    rows = [
        (_OUTCOMES[each.outcome], format_ident(each.ident), each.model, each.stored.relative_to(folder))
        for each in additions
    ]
    notes = [
        f"A different {each.source.name} is already there and stays; this one is kept as {each.stored.name}."
        for each in additions
        if each.outcome is Outcome.RENAMED
    ]
    outranked = {each.ident for each in additions if in_use[each.ident] != each.stored}
    notes += [f"{format_ident(ident)} has several files. In use: {in_use[ident]}" for ident in sorted(outranked)]
    return [*table((), rows), "", *map(one_line, notes), f"Your GSD folder: {folder}"]
