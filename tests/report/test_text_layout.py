from profitool.report.text_layout import paragraph, wrapped_at


def test_bytes_to_be_copied_stay_on_one_line():
    with wrapped_at(16):
        assert paragraph("Write '42 84 08 05'.") == ["Write", "'42 84 08 05'."]
