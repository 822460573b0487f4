from profitool.analysis.comparison import compared
from profitool.jobs.reading import dump
from profitool.model.plant import Station, StationState
from tests.rig import Rig, plan_of, station

MAG = station(7, "mag6000", tag="FT-201")


def dumped(planned, really):
    rig = Rig(*planned, really=really)
    addresses = {each["address"] for each in (*planned, *really)}
    plant = dump(rig.reading(rig.plan), addresses=sorted(addresses))
    return {each.address: each.findings for each in plant.stations}


def codes(findings):
    return {address: [finding.code for finding in each] for address, each in findings.items() if each}


def test_a_plant_as_planned_has_no_finding():
    assert codes(dumped([station(), MAG], [station(), MAG])) == {}


def test_a_station_at_another_address_is_missing_and_unexpected():
    findings = dumped([MAG], [{**MAG, "address": 9}])
    assert codes(findings) == {7: ["station_missing"], 9: ["station_unexpected"]}
    assert findings[9][0].hint == "It may be FT-201 that the bus file has at address 7."


def test_two_kinds_of_meter_are_swapped():
    findings = dumped([station(5), MAG], [station(7), {**MAG, "address": 5}])
    assert codes(findings) == {5: ["station_swapped"], 7: ["station_swapped"]}


def test_two_meters_of_one_kind_are_swapped_by_their_tags():
    planned = [station(5, tag="FT-101"), station(6, tag="FT-102"), station(7, tag="FT-103")]
    findings = dumped(planned, [station(5, tag="FT-102"), station(6, tag="FT-101"), station(7, tag="factory")])
    assert codes(findings) == {5: ["station_swapped"], 6: ["station_swapped"]}
    assert findings[5][0].message == "The device holds the tag FT-102, which the bus file has at address 6."


def test_a_profile_ident_of_the_planned_meter_is_no_swap():
    (checked,) = compared([Station(5, StationState.WAITING, ident=0x9740)], plan_of(station()))
    assert checked.findings == ()


def test_another_configuration_is_an_error_only_while_it_is_in_force():
    found = [
        Station(address, state, ident=0x0649, chk_cfg=bytes.fromhex("94 94 00 00 00 00 00"))
        for address, state in ((7, StationState.DATA_EXCHANGE), (8, StationState.WAITING))
    ]
    running, waiting = (each.findings[0] for each in compared(found, plan_of(MAG, station(8, "mag6000"))))
    assert (running.code, running.severity, waiting.severity) == ("config_differs", "error", "warning")
    assert running.evidence[0].startswith("slot 2:")
