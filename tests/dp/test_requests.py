from profitool.dp import requests


def test_set_slave_add_never_locks_the_address():
    assert requests.set_slave_add(126, 5, 0x3435).data == bytes.fromhex("05 34 35 00")
