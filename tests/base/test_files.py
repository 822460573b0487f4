import sys

import pytest

from profitool.base.errors import InputError
from profitool.base.files import decode_text, read_bytes, refuse_port, write_atomically


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_text_as_editors_save_it(encoding, line_end):
    assert decode_text(f"tag = Süd…{line_end}x{line_end}\x1a".encode(encoding)) == "tag = Süd…\nx\n"


@pytest.mark.parametrize(
    ("data", "text"),
    [
        (b"S\xc3\xbcd m\xc2\xb3/h 20 \xb0C", "Süd m³/h 20 °C"),
        (b"\xef\xbb\xbfS\xc3\xbcd \x80", "Süd €"),
        (b"\x84gro\xdf\x93", "„groß“"),
        (b"CAF\xc9\xae S\xfcd 20 \xb0C", "CAFÉ® Süd 20 °C"),
    ],
)
def test_stray_bytes_spoil_no_utf8_and_chance_utf8_spoils_no_cp1252(data, text):
    assert decode_text(data) == text


def test_a_file_past_the_limit_is_refused(tmp_path):
    (tmp_path / "big").write_bytes(bytes(2**20 + 1))
    with pytest.raises(InputError, match="1 MB, the limit for a bus file"):
        read_bytes(tmp_path / "big", "bus file", limit_mb=1)


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path, monkeypatch):
    def disk_full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "bus.toml").write_bytes(b"old")
    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(InputError, match="No space left"):
        write_atomically(tmp_path / "bus.toml", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


@pytest.mark.skipif(sys.platform != "win32", reason="elsewhere an open file can be replaced")
def test_a_file_that_another_program_holds_is_left_as_it_is(tmp_path):
    (tmp_path / "plant.csv").write_bytes(b"old")
    with (tmp_path / "plant.csv").open("rb"), pytest.raises(InputError, match="has it open"):
        write_atomically(tmp_path / "plant.csv", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize("name", ["COM3.json", "com3:", r"C:\site\COM3.pcapng", "site/aux.txt", "COM3 .tar.gz"])
def test_windows_takes_a_ports_name_for_the_port_in_any_folder_and_with_any_ending(monkeypatch, name):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        for harmless in ("COM3-site.json", "site-COM3.json", "COM10.json", "COM3.old/site.json"):
            refuse_port(harmless)
        with pytest.raises(InputError, match="for the port"):
            refuse_port(name)
