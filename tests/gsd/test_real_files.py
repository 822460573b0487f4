import hashlib
import json

import pytest

from profitool.gsd.check import check_gsd
from profitool.gsd.diag_texts import block_texts
from profitool.gsd.diff import diff_gsd
from profitool.gsd.files import parse_gsd, read_gsd, skim_ident
from profitool.gsd.user_prm import build_prm, decode_prm


@pytest.fixture(scope="module")
def real(test_data):
    return {path.name: read_gsd(path) for path in (test_data / "gsd" / "files").iterdir()}


def test_every_file_agrees_with_two_independent_readers(real, test_data):
    read = {
        name: {
            "ident": f"0x{gsd.ident:04X}",
            "vendor": gsd.vendor,
            "model": gsd.model,
            "modules": len(gsd.modules),
            "config_sha256": hashlib.sha256(b"".join(module.config for module in gsd.modules)).hexdigest(),
        }
        for name, gsd in real.items()
    }
    assert read == json.loads((test_data / "gsd" / "expected.json").read_text(encoding="utf-8"))


def test_no_usable_file_has_an_error_and_every_finding_has_line_and_hint(real):
    for name, gsd in real.items():
        for finding in check_gsd(gsd):
            assert (finding.severity, bool(finding.line), bool(finding.hint)) == ("warning", True, True), name


def test_a_skim_finds_the_same_ident_as_the_parser(real):
    assert [name for name, gsd in real.items() if skim_ident(gsd.path) != gsd.ident] == []


def test_no_file_differs_from_itself(real):
    assert [name for name, gsd in real.items() if diff_gsd(gsd, gsd)] == []


def test_bit_references_alone_give_the_vendors_own_default_bytes(real):
    lines = real["mikrap.gsd"].path.read_text(encoding="cp1252").split("\n")
    gsd = parse_gsd("\n".join(line for line in lines if not line.startswith("User_Prm_Data")))
    assert build_prm(gsd.prm) == (bytes.fromhex("00 FC 07"), ())


def test_user_prm_data_gives_way_to_the_extended_keywords(real):
    assert build_prm(real["SIEM8064.GSE"].prm).data == bytes.fromhex("40 20 00")


def test_a_real_plcs_station_bytes_show_where_they_leave_the_constants(real):
    sent = bytes.fromhex("C0 00 00 11 21 00 00 00 00 00 00 01 00 00 00 00 00 00 00 00")
    differences = decode_prm(real["SI0180E0.GSG"].prm, sent).differences
    assert differences[:3] == ((0, 0xC0, 0x00), (1, 0x00, 0x01), (4, 0x21, 0x81))


def test_profisafe_modules_are_read_but_refused(real):
    module = next(module for module in real["SI028158.gsd"].modules if module.name == "PROFIsafe v1.x Module")
    assert module.f_prm.length == 14
    assert [finding.code for finding in build_prm(module.prm).findings] == ["profisafe_module"]


def test_a_table_of_slot_states_fits_the_module_status_and_no_alarm(real):
    et200s = real["SI0180E0.GSG"]
    assert [each.text for each in block_texts(et200s, bytes.fromhex("82 00 00 04")).texts] == ["Slot 2: Modulfehler"]
    assert block_texts(et200s, bytes.fromhex("02 03 01 04")).texts == ()


def test_the_type_byte_of_a_status_message_is_not_read_as_dp_v0_bits(real):
    drive = real["abb10959.gsd"]
    assert [each.text for each in block_texts(drive, b"\x01").texts] == ["Host communication lost"]
    assert block_texts(drive, bytes.fromhex("81 00 00 00")).texts == ()


def test_pa_devices_are_told_from_dp_devices(real):
    names = "pa039740.gsd", "pa05B333.gsd", "eh3x152a.gsd", "SI0180E0.GSG", "mega0004.gsd"
    assert [real[name].is_pa for name in names] == [True, True, True, False, False]
