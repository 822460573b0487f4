"""A FOUNDATION Fieldbus status byte with its causes, as text and as JSON."""

from dataclasses import asdict

from profitool.devices.fsm4000.status import FieldbusStatus
from profitool.report.diagnosis_text import event_lines
from profitool.report.json_documents import Json, event_json, hex_json
from profitool.report.values_text import status_lines


def fieldbus_status_lines(status: FieldbusStatus) -> list[str]:
    if not status.causes:
        return [*status_lines(status), "", "None of the FSM4000's errors and warnings gives this status."]
    heading = "Each of these gives this status. The `error` and `warning` registers say which is set."
    return [*status_lines(status), "", heading, "", *event_lines(status.causes)]


def fieldbus_status_json(status: FieldbusStatus) -> Json:
    causes = [event_json(cause) for cause in status.causes]
    return {**asdict(status), "raw": hex_json(bytes([status.raw])), "notes": list(status.notes), "causes": causes}
