from profitool.plan.specs import ModuleSpec


def addresses(station):
    return [(slot.input_address, slot.output_address) for slot in station.slots]


def test_a_stations_address_counts_on_through_its_slots(plan):
    station = plan("0x9740", ["AI", "SETTOT_TOTAL"], input_address=272, output_address=100)
    assert addresses(station) == [(272, None), (277, 100)]


def test_a_modules_own_address_is_for_it_alone(plan):
    station = plan("0x9740", [ModuleSpec("AI", input_address=0), "TOTAL"])
    assert addresses(station) == [(0, None), (None, None)]
