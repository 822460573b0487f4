import signal

import pytest

from profitool.base.signals import STOP_SIGNALS, interrupt_on_stop_signals, on_console_event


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


@pytest.mark.parametrize(("event", "steps"), [(0, []), (1, []), (2, [signal.SIGINT, 5.0])])
def test_a_closing_windows_console_interrupts_and_waits_for_the_tidying_up(monkeypatch, event, steps):
    taken = []
    monkeypatch.setattr("signal.raise_signal", taken.append)
    monkeypatch.setattr("time.sleep", taken.append)
    assert (on_console_event(event), taken) == (bool(steps), steps)
