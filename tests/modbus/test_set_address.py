import pytest

from profitool.base.errors import DeviceError
from profitool.modbus.set_address import has_address, prepare_address, set_address, set_address_by_sensor_id
from profitool.sim.families.fcx400 import Fcx400
from tests.modbus.rig import FCX400, framed, simulated, simulated_meter


def test_the_broadcast_is_laid_out_as_the_manual_says():
    wanted, other = Fcx400(1), Fcx400(2)
    wanted.memory["SENSOR_ID"] = 0x1234
    client = simulated(wanted, other, echo=True)
    set_address_by_sensor_id(client, 0x1234, 77, FCX400)
    assert client.line.requests[0] == framed("00 10 FF F0 00 06 0C 0000 1AA0 0000 1234 0000 004D")
    assert (wanted.address, other.address) == (77, 2)


def test_a_wrong_sensor_id_and_a_taken_address_are_named():
    client = simulated(Fcx400(1))
    with pytest.raises(DeviceError, match="no meter answers at address 9"):
        set_address_by_sensor_id(client, 5, 9, FCX400)
    with pytest.raises(DeviceError, match="taken by the meter with Sensor ID 24001"):
        has_address(client, 5, 1, FCX400)


def test_a_known_address_is_changed_through_its_register():
    device, meter = simulated_meter()
    set_address(meter, prepare_address(meter, 12))
    assert device.address == 12
