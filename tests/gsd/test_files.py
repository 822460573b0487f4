import zipfile

import pytest

from profitool.base.errors import InputError
from profitool.gsd.diff import diff_gsd
from profitool.gsd.files import read_gsd


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r", "\r\r\n"])
def test_a_file_as_people_save_it_reads_like_a_clean_one(tmp_path, terminal_text, terminal, encoding, line_end):
    path = tmp_path / "TERMINAL.GSG"
    path.write_bytes((terminal_text.replace(" = ", "\t=\t").replace("\n", line_end) + "\x1a").encode(encoding))
    gsd = read_gsd(path)
    assert (diff_gsd(terminal, gsd), gsd.findings) == ((), ())


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "is empty"),
        (b" \r\n", "is empty"),
        (b'<?xml version="1.0"?>\n<ISO15745Profile>', "GSDML"),
        (b"<!DOCTYPE html><html><pre>\n#Profibus_DP\nIdent_Number=1\n</pre>", "web page"),
        (b"<project/>", "XML file"),
        (b"%PDF-1.4", "PDF"),
        (bytes(range(256)), "binary"),
        (b"Dear customer,", "not a GSD file"),
        (b'#Profibus_DP\nVendor_Name="A', "cut off"),
        (b'#Profibus_DP\nIdent_Number=1\nModule="a" 0x10\n', "cut off"),
        (b"PK\x03\x04broken", "damaged or cut off"),
    ],
)
def test_other_files_are_named_for_what_they_are(tmp_path, data, message):
    (tmp_path / "x.gsd").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_gsd(tmp_path / "x.gsd")


def test_a_file_above_the_limit_is_refused(tmp_path):
    with (tmp_path / "x.gsd").open("wb") as file:
        file.truncate(16 * 1024 * 1024 + 1)
    with pytest.raises(InputError, match="16 MB"):
        read_gsd(tmp_path / "x.gsd")


def zip_of(path, files):
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return path


def test_a_zip_of_one_file_in_several_languages_gives_the_english_one(tmp_path, terminal_text):
    files = {"t/T.GSG": terminal_text, "t/t.gse": terminal_text.replace("Terminal 8", "English"), "t/t.bmp": "BM"}
    assert read_gsd(zip_of(tmp_path / "t.zip", {**files, "__MACOSX/t/._t.gse": "x"})).model == "English"


def test_in_a_zip_of_several_files_one_must_be_named(tmp_path, terminal_text):
    path = zip_of(tmp_path / "t.zip", {"a.gsd": terminal_text, "b.gsd": terminal_text.replace("0x1234", "0x4321")})
    with pytest.raises(InputError, match=r"a\.gsd and b\.gsd"):
        read_gsd(path)
    assert read_gsd(path / "b.gsd").ident == 0x4321


def test_a_zip_without_a_gsd_says_so(tmp_path):
    with pytest.raises(InputError, match="holds no GSD file"):
        read_gsd(zip_of(tmp_path / "t.zip", {"GSDML-V2.3-x.xml": "<a/>"}))
