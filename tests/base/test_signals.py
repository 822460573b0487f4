import signal

import pytest

from profitool.base.signals import STOP_SIGNALS, interrupt_on_stop_signals


@pytest.fixture
def own_handlers():
    handlers = {number: signal.getsignal(number) for number in STOP_SIGNALS}
    interrupt_on_stop_signals()
    yield
    for number, handler in handlers.items():
        signal.signal(number, handler)


def interrupts():
    try:
        signal.raise_signal(signal.SIGTERM)
    except KeyboardInterrupt:
        return True
    return False


def test_a_stop_signal_that_comes_twice_at_once_interrupts_once(own_handlers, monkeypatch):
    times = iter([10.0, 10.001, 12.0])
    with monkeypatch.context() as patch:
        patch.setattr("time.monotonic", lambda: next(times))
        assert [interrupts(), interrupts(), interrupts()] == [True, False, True]
