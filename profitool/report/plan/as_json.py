"""The JSON documents of `validate`, `decode cfg` and `decode prm`."""

from collections.abc import Sequence

from profitool.devices.catalog import Description
from profitool.model.findings import Finding
from profitool.model.values import Slot
from profitool.plan.plans import BusPlan, StationPlan
from profitool.plan.prm_reading import PrmReading
from profitool.report.json_documents import Json, finding_json, hex_json, ident_json, slot_json


def bus_plan_json(plan: BusPlan) -> Json:
    return {
        "ok": plan.ok,
        "findings": [finding_json(finding) for finding in plan.findings],
        "baud": plan.settings.baud,
        "master": plan.settings.master,
        "cycle_ms": round(plan.cycle_ms, 1),
        "stations": [_station_json(station) for station in plan.stations],
    }


def station_plan_json(plan: StationPlan) -> Json:
    """The same document for a station that was checked on its own, and so has no address."""
    return {
        "ok": plan.ok,
        "findings": [finding_json(finding) for finding in plan.findings],
        "baud": None,
        "master": None,
        "cycle_ms": None,
        "stations": [{**_station_json(plan), "address": None}],
    }


def _station_json(plan: StationPlan) -> Json:
    downloads = {
        "chk_cfg": plan.chk_cfg,
        "set_prm": plan.set_prm.build(),
        "user_prm": plan.set_prm.user_prm,
        "outputs": plan.outputs.steady,
    }
    return {
        "address": plan.address,
        "tag": plan.tag,
        "ok": plan.ok,
        **_device_json(plan.description),
        **{key: hex_json(data if plan.ok else None) for key, data in downloads.items()},
        "watchdog_ms": plan.watchdog_ms,
        "status_mode": plan.status_mode,
        **_slots_json(plan.slots),
    }


def _device_json(description: Description | None) -> Json:
    if description is None:
        return dict.fromkeys(("ident", "device", "model"))
    return {"ident": ident_json(description.ident), "device": description.name, "model": description.model}


def _slots_json(slots: Sequence[Slot]) -> Json:
    return {
        "input_bytes": sum(slot.input_bytes for slot in slots),
        "output_bytes": sum(slot.output_bytes for slot in slots),
        "slots": [slot_json(slot) for slot in slots],
    }


def config_json(
    raw: bytes, slots: Sequence[Slot], description: Description | None, findings: Sequence[Finding]
) -> Json:
    return {
        "raw": hex_json(raw),
        **_device_json(description),
        **_slots_json(slots),
        "findings": [finding_json(finding) for finding in findings],
    }


def prm_reading_json(reading: PrmReading, standard_bytes: bool) -> Json:
    """Without `standard_bytes`, only the user parameters were given, and the other bytes' keys are null."""
    set_prm = reading.set_prm
    standard = {
        "flags": list(reading.flags),
        "watchdog_ms": reading.watchdog_ms,
        "min_tsdr_bits": set_prm.min_tsdr_bits,
        "groups": set_prm.groups,
    }
    return {
        "raw": hex_json(set_prm.build() if standard_bytes else set_prm.user_prm),
        **_device_json(reading.description),
        "ident": ident_json(set_prm.ident),
        **(standard if standard_bytes else dict.fromkeys(standard)),
        "user_prm": hex_json(set_prm.user_prm),
        "dpv1_flags": list(reading.dpv1_flags),
        "status_mode": reading.status_mode,
        "parameters": [
            {"slot": part.slot, "module": part.module, **value._asdict(), "offset": part.offset + value.offset}
            for part in reading.parts
            for value in part.decoded.values
        ],
        "differences": [
            {
                "slot": part.slot,
                "offset": part.offset + offset,
                "found": hex_json(bytes([found])),
                "expected": hex_json(bytes([expected])),
            }
            for part in reading.parts
            for offset, found, expected in part.decoded.differences
        ],
        "not_decoded": hex_json(reading.rest),
        "findings": [finding_json(finding) for finding in reading.findings],
    }
