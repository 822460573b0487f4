import math

import pytest

from profitool.base.floats import measured_text


@pytest.mark.parametrize(
    ("number", "brief", "with_zeros"),
    [
        (3.433265, "3.4333", "3.4333"),
        (-3.4, "-3.4", "-3.4000"),
        (0.99821347, "0.99821", "0.99821"),
        (998.2134, "998.21", "998.21"),
        (9.999996, "10", "10.000"),
        (100.0, "100", "100.00"),
        (12345.674, "12345.67", "12345.67"),
        (123456.74, "123456.7", "123456.7"),
        (1234567.9, "1234568", "1234568"),
        (1234567.8912345, "1234567.89", "1234567.89"),
        (120_000_000.0, "120000000", "120000000"),
        (0.000012345678, "0.000012346", "0.000012346"),
        (1.2345678e-9, "1.2346e-09", "1.2346e-09"),
        (3.4028235e38, "3.4028e+38", "3.4028e+38"),
        (-0.0, "0", "0"),
        (4_294_967_295, "4294967295", "4294967295"),
        (math.nan, "not a number", "not a number"),
        (-math.inf, "-infinite", "-infinite"),
    ],
)
def test_a_measured_number_has_five_digits_and_a_total_is_seen_to_count(number, brief, with_zeros):
    assert (measured_text(number), measured_text(number, keep_zeros=True)) == (brief, with_zeros)
