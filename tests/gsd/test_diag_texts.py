from profitool.gsd.diag_texts import block_texts, channel_text


def read(gsd, data, module=None):
    return [(each.bit, each.text, each.help) for each in block_texts(gsd, bytes.fromhex(data), module).texts]


def test_bits_clear_bits_and_an_area_across_two_bytes(terminal):
    assert read(terminal, "81 00 00 31 12") == [
        (24, "Supply low", "Check the 24 V supply; then acknowledge."),
        (25, "Not calibrated", None),
        (28, "Memory fault", "Replace the terminal."),
    ]


def test_a_bit_that_the_block_does_not_hold_is_not_clear(terminal):
    assert read(terminal, "81 00 00") == []


def test_set_bits_without_a_text_are_handed_back(terminal):
    assert block_texts(terminal, bytes.fromhex("00 00 00 16 00")) == ((), (26, 28))


def test_a_block_type_with_texts_of_its_own_uses_only_those(terminal):
    assert read(terminal, "A0 00 00 09") == [(24, "Fan stopped", None), (26, "Too warm", None)]


def test_plain_texts_do_not_apply_to_a_module_status(terminal):
    assert read(terminal, "82 00 00 01") == []


def test_a_modules_text_takes_the_place_of_the_stations(terminal):
    inputs, outputs = terminal.modules
    assert read(terminal, "A0 01 00 09", inputs) == [(24, "Converter stopped", None), (26, "Too warm", None)]
    assert channel_text(terminal, 16, inputs).text == "Sensor reversed"
    assert channel_text(terminal, 16, outputs).text == "Wrong parameter"
    assert channel_text(terminal, 17) is None


def test_huge_bit_numbers_allocate_nothing(gsd_with):
    lines = 'Unit_Diag_Not_Bit(99999999999999)="x"', "Unit_Diag_Area=0-99999999999999", 'Value(1)="y"'
    assert block_texts(gsd_with(*lines, "Unit_Diag_Area_End"), b"\x01") == ((), (0,))
