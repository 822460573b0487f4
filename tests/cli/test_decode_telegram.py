def test_several_telegrams_with_their_data_units(profitool):
    result = profitool(
        "decode",
        "telegram",
        "68 0F 0F 68 82 E3 5D 3D 3E B8 05 01 00 0C DA 01 40 00 00 22 16 E5",
        "68 08 08 68 88 81 5D 3E 3E 00 10 10 02 16 00 FF 00",
        "68 0B 0B 68 81 88 08 3E 3C 02 05 00 FF 80 E0 F1 16",
        "--json",
    )
    set_prm, ack, chk_cfg, noise, diagnosis = result.json["telegrams"]
    assert [set_prm[key] for key in ("source", "destination", "dsap", "fcb", "fcv")] == [99, 2, 61, False, True]
    assert (set_prm["set_prm"]["watchdog_ms"], chk_cfg["cfg"]["input_bytes"]) == (50, 2)
    assert (ack["kind"], ack["source"], noise["kind"]) == ("short_ack", None, "damaged")
    assert diagnosis["diagnosis"]["ident"] == "0x80E0"


def test_inputs_as_values(profitool):
    text = profitool("decode", "telegram", "68 08 08 68 01 05 08 40 F0 00 00 80 BE 16", "--device=mag6000", "--cfg=94")
    assert "7.5" in text.stdout


def test_a_wrong_checksum_is_named(profitool):
    result = profitool("decode", "telegram", "10 08 02 49 54 16")
    assert result.exit_code == 2
    assert "checksum is 54, but the bytes add up to 53" in result.stderr
