import io
import zipfile

import pytest

from profitool.devices.catalog import describe, find_gsd
from profitool.gsd import library
from profitool.gsd.adding import add_to_library
from profitool.gsd.library import list_library


@pytest.fixture
def save(terminal_text):
    def write(path, old="", new="", encoding="cp1252"):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(terminal_text.replace(old, new, 1), encoding=encoding)
        return path

    return write


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def stored(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def test_the_users_file_wins_over_ours(gsd_folder, save):
    assert describe(ident=0x3435).gsd.vendor.startswith("profitool")
    save(gsd_folder / "any" / "where" / "ABB.GSE", "0x1234", "13365", encoding="utf-16")
    assert describe(ident=0x3435).gsd.model == "Terminal 8"
    assert find_gsd(0x1234) is None


def test_an_ident_far_down_the_file_is_found_and_one_in_a_comment_is_not(gsd_folder, save):
    save(gsd_folder / "t.gsd", "#Profibus_DP", ";Ident_Number=0x7777\n" * 1000 + "#Profibus_DP")
    assert (find_gsd(0x1234).model, find_gsd(0x7777)) == ("Terminal 8", None)


def test_a_lookup_parses_only_the_file_that_it_returns(gsd_folder, save, monkeypatch):
    paths = [save(gsd_folder / f"{ident}.gsd", "0x1234", str(ident)) for ident in range(20)]
    parsed, read_gsd = [], library.read_gsd
    monkeypatch.setattr(library, "read_gsd", lambda path: parsed.append(path) or read_gsd(path))
    assert find_gsd(7) is find_gsd(7)
    assert parsed == [paths[7]]


def test_the_newest_revision_wins_and_then_english(gsd_folder, save):
    winners = [
        ("z.gsg", "", ""),
        ("y.gsd", "", ""),
        ("x.gse", "", ""),
        ("x_2.gse", "", ""),
        ("b.gsg", "V1.9", "1.10"),
        ("a.gsg", "GSD_Revision = 4", "GSD_Revision = 5"),
    ]
    for name, old, new in winners:
        assert save(gsd_folder / name, old, new) == find_gsd(0x1234).path
    assert [entry.label.path.name for entry in list_library().entries if entry.in_use and not entry.shipped] == [
        "a.gsg"
    ]


def test_files_that_no_ident_can_find_are_passed_over_and_listed(gsd_folder, save):
    good = save(gsd_folder / "a.gsd")
    save(gsd_folder / "cut.gsd", "EndSlotDefinition", "")
    save(gsd_folder / "0x0001" / "misplaced.gsd")
    (gsd_folder / "page.gsd").write_text("<html>", encoding="ascii")
    (gsd_folder / "more.zip").write_bytes(zipped({}))
    assert find_gsd(0x1234).path == good
    problems = [problem.message for problem in list_library().problems]
    for words, problem in zip(("is a zip", "no Ident_Number", "another ident", "cut off"), problems, strict=True):
        assert words in problem


def test_add_keeps_the_bytes_and_never_overwrites(tmp_path, gsd_folder, save):
    first, other = save(tmp_path / "a" / "T.GSD"), save(tmp_path / "b" / "t.gsd", "Terminal 8", "Terminal 9")
    results = add_to_library([first, other, first, other.parent])
    assert [each.outcome for each in results] == ["added", "renamed", "present", "present"]
    assert stored(gsd_folder) == ["0x1234/T.GSD", "0x1234/t_2.gsd"]
    assert (gsd_folder / "0x1234" / "T.GSD").read_bytes() == first.read_bytes()
    assert find_gsd(0x1234).model == "Terminal 9"


def test_nothing_in_a_zip_lands_outside_the_folder(tmp_path, gsd_folder, terminal_text):
    names = ["../../up.gsd", "/root.gsd", "C:\\dos\\..\\back.gsd", "con.gsd", "a:b?.gse"]
    files = {name: f"; {number}\n{terminal_text}" for number, name in enumerate(names)}
    inner = zipped({"deep/inner.gsg": terminal_text})
    (tmp_path / "t.zip").write_bytes(zipped({**files, "in.zip": inner, "bad.zip": "x", "bad.gsd": "<html>"}))
    results = add_to_library([tmp_path / "t.zip"])
    kept = ["_con.gsd", "a_b_.gse", "back.gsd", "inner.gsg", "root.gsd", "up.gsd"]
    assert stored(tmp_path) == ["t.zip", *(f"user-gsd/0x1234/{name}" for name in kept)]
    assert [each.source.name for each in results if hasattr(each, "error")] == ["bad.gsd", "bad.zip"]


def test_a_zip_past_a_limit_is_refused_before_anything_is_written(tmp_path, gsd_folder, terminal_text):
    with zipfile.ZipFile(tmp_path / "large.zip", "w") as archive:
        archive.writestr("a.gsd", terminal_text)
        archive.writestr("manual.pdf", "")
        archive.getinfo("manual.pdf").file_size = 512 * 1024 * 1024
    deep = zipped({"a.gsd": terminal_text})
    for _ in range(4):
        deep = zipped({"a.gsd": terminal_text, "in.zip": deep})
    (tmp_path / "deep.zip").write_bytes(deep)
    large, nested = add_to_library([tmp_path / "large.zip", tmp_path / "deep.zip"])
    assert "512 MB" in large.error.message
    assert "4 deep" in nested.error.message
    assert not gsd_folder.exists()
