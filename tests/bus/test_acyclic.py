import pytest

from profitool.base.errors import InputError
from profitool.bus.acyclic import Ms1Connection, Ms2Connection, RecordRefusedError
from profitool.bus.reader import Reader
from profitool.bus.session import Audience, Session
from profitool.dp.dpv1_master import NoConnectionError, NoFreeConnectionError, TransactionError
from profitool.fdl.telegram import SHORT_ACK, Result, reply_to
from profitool.model.plant import StationState
from tests.pa_rig import ABORT, PaRig
from tests.rig import Rig
from tests.sim.faults import Faults

H = bytes.fromhex
ABB = H("00 1A")  # DEVICE_MAN_ID, at slot 0 index 26
MS1_GSD = """#Profibus_DP
GSD_Revision = 3
Vendor_Name = "Test"
Model_Name = "Transmitter"
Ident_Number = 0x1234
Slave_Family = 12
93.75_supp = 1
MaxTsdr_93.75 = 60
Modular_Station = 1
Max_Module = 1
Max_Input_Len = 5
Max_Output_Len = 0
Max_Data_Len = 5
DPV1_Slave = 1
C1_Read_Write_supp = 1
C1_Max_Data_Len = 64
Extra_Alarm_SAP_supp = {extra}
User_Prm_Data_Len = 3
User_Prm_Data = 0x80,0x20,0x00
Module = "AI" 0x42,0x84,0x08,0x05
1
EndModule
"""


def lose(rig, first_byte, times):
    """The slave carries out that service, but so many of its answers from then on never arrive."""
    deliver, left = rig.segment.deliver, [None]

    def lossy(telegram, now):
        reply = deliver(telegram, now)
        if left[0] is None and telegram.data[:1] == bytes([first_byte]):
            left[0] = times
        if left[0]:
            left[0] -= 1
            return None
        return reply

    rig.segment.deliver = lossy
    rig.bus.watcher = lambda request, *rest: rig.requests.append(request)


@pytest.mark.parametrize("error", [KeyboardInterrupt, ValueError])
def test_it_hangs_up_however_it_is_left(error):
    rig = PaRig()

    def work():
        with Ms2Connection(rig.link, 5) as connection:
            assert connection.read(0, 26) == ABB
            raise error

    with pytest.raises(error):
        work()
    assert rig.requests[-1].data == ABORT
    assert {each.dsap for each in rig.requests} == {48, 49}


@pytest.mark.parametrize("telegrams", [2, 3, 4])
def test_ctrl_c_in_the_middle_of_an_exchange_frees_the_only_connection(telegrams):
    rig = PaRig()

    def interrupt(request, *rest):
        rig.requests.append(request)
        if len(rig.requests) == telegrams:
            raise KeyboardInterrupt

    rig.bus.watcher = interrupt
    with pytest.raises(KeyboardInterrupt), Ms2Connection(rig.link, 5) as connection:
        connection.read(0, 26)
    rig.link.pause(0.1)
    with Ms2Connection(rig.link, 5) as connection:
        assert connection.read(0, 26) == ABB


def test_a_wait_is_bridged_with_idle():
    rig = PaRig()
    with Ms2Connection(rig.link, 5) as connection:
        connection.read(0, 26)
        connection.wait(61)
        assert connection.read(0, 26) == ABB
    assert (len(rig.units(0x57)), len(rig.units(0x48))) == (1, 30)  # one every 2 s


def test_after_minutes_of_silence_a_command_goes_out_once_on_a_new_connection():
    rig = PaRig()
    with Ms2Connection(rig.link, 5) as connection:
        connection.read(0, 26)
        rig.link.pause(300)
        connection.write(0, 50, b"\x01")
    assert (len(rig.units(0x57)), rig.units(0x5F)) == (2, [H("5F 00 32 01 01")])


def test_a_command_whose_reply_is_lost_is_not_repeated():
    rig = PaRig()
    lose(rig, 0x5F, times=3)
    with pytest.raises(TransactionError, match="may or may not"), Ms2Connection(rig.link, 5) as connection:
        connection.write(0, 50, b"\x01")
    assert len({each.fc for each in rig.requests if each.data[:1] == b"\x5f"}) == 1  # only the link's own retries
    assert len(rig.units(0x57)) == 1


@pytest.mark.parametrize(("service", "times"), [(0x57, 1), (0x5E, 3), (0x5E, 6)])
def test_a_read_outlasts_lost_telegrams(service, times):
    rig = PaRig()
    lose(rig, service, times)
    with Ms2Connection(rig.link, 5) as connection:
        assert connection.read(0, 26) == ABB


def test_a_reply_that_never_comes_is_waited_for_once():
    rig = PaRig()
    with Ms2Connection(rig.link, 5) as connection:
        connection.read(0, 26)
        rig.slave().services[48] = lambda request, now: SHORT_ACK
        with pytest.raises(TransactionError, match="within 40 s"):
            connection.read(0, 26)
    assert (rig.link.now() < 41, rig.requests[-1].data) == (True, ABORT)


def test_a_taken_connection_and_a_dpv0_slave_draw_a_plain_message():
    rig = PaRig()
    with Ms2Connection(rig.link, 5) as first:
        first.read(0, 26)
        with pytest.raises(NoConnectionError, match="other tools hold all its connections"):
            Ms2Connection(rig.link, 5).read(0, 26)
    del rig.slave().services[49]
    with pytest.raises(NoConnectionError, match="DP-V0"):
        Ms2Connection(rig.link, 5).read(0, 26)
    assert rig.link.now() < 1


def test_the_mfc400_has_three_connections():
    rig = PaRig("mfc400")
    for _ in range(3):
        Ms2Connection(rig.link, 5).read(0, 26)
    assert {each.dsap for each in rig.requests} == {49, 48, 47, 46}


def test_refusals_read_in_words_and_a_busy_slave_is_asked_again():
    rig = PaRig()
    rig.answer("5E 00 1B", "DE 80 C2 00")
    with Ms2Connection(rig.link, 5) as connection:
        with pytest.raises(RecordRefusedError, match=r"read slot 99, index 1: invalid slot \(error B2\)"):
            connection.read(99, 1)
        with pytest.raises(RecordRefusedError, match="resource busy"):
            connection.read(0, 27)
        with pytest.raises(InputError, match="at most 128 bytes"):
            connection.write(0, 18, bytes(129))
    assert len(rig.units(0x5E)) == 1 + 8


def test_ms2_over_a_running_master_keeps_a_short_watchdog_alive():
    rig = PaRig(modules=["AI"], watchdog_ms=200, faults=Faults(seed=1, echo=True, split=True))
    rig.run(0.5)
    with rig.session() as session:
        session.wait(12)
        assert session.device.identity.serial_number == "SIM-000005"
    assert (rig.slave().watchdog_trips, rig.station().state) == (0, StationState.DATA_EXCHANGE)


def ms1_rig(tmp_path, extra_alarm_sap=0):
    path = tmp_path / "test1234.gsd"
    path.write_text(MS1_GSD.format(extra=extra_alarm_sap), encoding="ascii")
    rig = Rig({"address": 5, "gsd": str(path), "modules": ["AI"], "watchdog_ms": 200})
    rig.run(0.5)
    return rig


def test_ms1_is_used_between_cyclic_exchanges_where_set_prm_opened_it(tmp_path):
    rig = ms1_rig(tmp_path)
    rig.requests.clear()
    with rig.master.session.open_device(5) as session:
        assert isinstance(session.device.connection, Ms1Connection)
        for _ in range(20):
            session.device.write(session.device.parameters.find("AI1.PV_FTIME"), H("40 00 00 00"))
    assert H("5F 01 20 04 40 00 00 00") in rig.sent(dsap=51)
    assert {(each.dsap, each.ssap) for each in rig.requests if each.destination == 5} == {(51, 51), (None, None)}
    assert rig.slave().watchdog_trips == 0


@pytest.mark.parametrize(("extra_alarm_sap", "sap"), [(0, 51), (1, 50)])
def test_the_running_master_acknowledges_an_alarm_once_and_a_status_never(tmp_path, extra_alarm_sap, sap):
    rig = ms1_rig(tmp_path, extra_alarm_sap)
    rig.meter().diagnosis = lambda: (True, H("05 81 01 01 00  06 01 02 29 AA BB"))
    rig.run(1)
    assert rig.sent(dsap=sap) == [H("5C 02 01 29"), b""]
    assert rig.station().state is StationState.DATA_EXCHANGE


def test_a_slave_that_never_confirms_an_acknowledge_does_not_hold_up_the_cyclic_data(tmp_path):
    rig = ms1_rig(tmp_path)
    rig.slave().services[51] = lambda request, now: SHORT_ACK
    rig.meter().diagnosis = lambda: (True, H("04 01 02 01"))
    rig.run(2)
    assert (rig.slave().watchdog_trips, rig.station().state) == (0, StationState.DATA_EXCHANGE)
    assert rig.sent(dsap=51).count(H("5C 02 01 01")) == 1


def test_no_alarm_is_acknowledged_without_dpv1_enable():
    rig = PaRig("0x9700")
    rig.meter().diagnosis = lambda: (True, H("04 01 02 01"))
    rig.run(1)
    assert rig.sent(dsap=51) == rig.sent(dsap=50) == []


def orphaned(rig):
    """As after a program that was killed, or whose Abort was lost."""
    Ms2Connection(rig.link, 5).read(1, 0)
    told = []
    return Session(Reader(rig.link), audience=Audience(tell=told.append)), told


def test_a_connection_left_open_is_waited_for_as_long_as_the_firmware_keeps_it():
    """profichip's firmware, asked for 10 s, kept one for 30 s. It takes no Send_Timeout below 4 s."""
    rig = PaRig()
    session, told = orphaned(rig)
    with session.open_device(5) as opened:
        assert opened.device.identity.serial_number == "SIM-000005"
    assert {each[4:6] for each in rig.units(0x57)} == {H("01 90")}
    assert 12 < rig.link.now() < 14
    assert (len(told), "Waiting up to 13 s" in told[0]) == (1, True)


def test_only_the_wait_for_the_first_connection_can_be_ended():
    """A later one may be needed to put something back."""
    rig = PaRig()
    connection = Ms2Connection(rig.link, 5, on_wait=lambda message: None, keeps_waiting=lambda: False)
    other = Ms2Connection(rig.link, 5)
    first = other.read(1, 0)
    with pytest.raises(NoFreeConnectionError):
        connection.read(1, 0)
    assert rig.link.now() < 1
    other.hang_up()
    connection.read(1, 0)
    connection.hang_up()
    other.read(1, 0)
    assert connection.read(1, 0) == first


def test_a_slave_that_wants_a_longer_timeout_is_asked_again_with_its_own():
    rig = PaRig()
    manager, served = rig.slave().services[49], rig.slave().services[48]

    def least_10_s(request, now):
        too_short[:] = [H("58 00 16")] * (request.data[4:6] != H("03 E8"))
        return manager(request, now)._replace(data=H("56 30 03 E8"))

    def serve(request, now):
        if too_short:
            served(request._replace(data=ABORT), now)
            return reply_to(request, Result.DATA_LOW, too_short.pop())
        return served(request, now)

    too_short = []
    rig.slave().services.update({49: least_10_s, 48: serve})
    with Ms2Connection(rig.link, 5, patient=False) as connection:
        assert connection.read(1, 0)
