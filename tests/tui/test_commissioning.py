"""A whole commissioning by keys, in a real terminal, with the meter in another process behind a serial port."""

import signal
import tomllib

from tests.ports import PATIENT, needs_pty, served
from tests.tui.terminal import CTRL_Q, CTRL_S, DOWN, ENTER, LEFT, RIGHT, in_terminal

ITS_OWN_MODULES = "42 84 08 05 00 00 41 84 85 00 00 00 00 00 00 00"  # AI and TOTAL
AGREE = LEFT + ENTER
KG_PER_H = 1324  # the PA profile's unit code
# A silent address costs this long, and a busy machine can keep the other process waiting.
BUS_TIMING = ("--timeout", "500", "--retries", "7")


def choose(user, name, *expected):
    user.press(name, f"▶ {name}")
    user.press(ENTER, *expected)


def next_job(user, name, *expected):
    """The checklist proposes it."""
    user.press(ENTER, "Jobs, with station", f"▶ {name}")
    user.press(ENTER, *expected)


def close_job(user, *expected):
    user.sees("● Done", "enter close")
    user.press(ENTER, "Checklist", *expected)


def give_it_an_address(user):
    user.sees("126 mfc400")
    user.press("0", "It still has the factory's address, 126.")
    next_job(user, "Set the address", "The new address")
    user.press("6" + ENTER, "Move station 126, ident 0x4512 (KROHNE MFC 400 DP), to address 6?")
    user.press("y", "The station now answers at address 6.")
    close_job(user, "Address ● done It answers at address 6.", "Bus file ○ open")


def choose_its_modules(user):
    next_job(user, "Configure", "New bus file", "Slot 1")
    user.press(RIGHT + DOWN, "▶ Tag")
    user.press(ENTER, "enter accept")
    user.press("FT-102" + ENTER, "▶ Tag FT-102")
    user.press(DOWN + DOWN, "▶ Slot 2")
    user.press(ENTER, "Modules that fit slot 2")
    choose(user, "AI", "15 input bytes")
    user.press(DOWN * 10, "▶ Watchdog")
    user.press(ENTER, "In milliseconds")
    user.press("600000" + ENTER, "600000 ms")  # however busy the machine is


def put_the_cfg_fault_right(user):
    user.press("d", "Become the class 1 master?")
    user.press(AGREE, "Station 6 refuses its modules (Cfg_Fault). Press f")
    user.press("0", "Started ! fault")
    user.press("f", f"Station {ITS_OWN_MODULES}", "Take the station's modules into the bus file?")
    user.press("y", "Start the stations again?")
    user.press(AGREE)
    close_job(user, "Started ● done It exchanges data", "Bus file ◐ partly")
    user.press(CTRL_S, "Save the bus file as")
    user.press("plant.toml" + ENTER, "Bus file ● done")


def change_a_unit(user):
    user.press("4", "AI1")
    user.press("/", "Search names")
    user.press("AI1.OUT_SCALE", "▶ AI1.OUT_SCALE", "kg/s")
    user.press(ENTER + ENTER, "Only the unit")
    user.press(ENTER, "The new unit")
    choose(user, "kg/h", "Write to station 6")
    user.press(AGREE, "Read back", "kg/h")
    user.press(ENTER, "Reread")


def start_the_loop_check(user):
    user.sees("Which value?", "▶ AI1")
    user.press(ENTER, "Which points?", "0,50,100")
    user.press(ENTER, "What else is forced")
    user.press(ENTER, "Tolerance")
    user.press(ENTER, "The PLC will act on these values", "Start the loop check?")
    user.press("y", "Forced 0 %", "What does the control room read?")


def check_the_loop(user):
    user.press("0", "Loop check ○ open Not checked: AI1.")
    next_job(user, "Loop check")
    start_the_loop_check(user)
    user.press("0" + ENTER, "Forced 50 %", "(a number in kg/h")
    user.press("50%" + ENTER, "Forced 100 %", "What does the control room read?")
    user.press("y" + ENTER, "Passed: the control room confirmed every point.")
    close_job(user, "Loop check ● done AI1 passed.")


def back_it_up(user):
    next_job(user, "Backup", "backups/station-006.toml")
    user.press(ENTER, "Saved")
    close_job(user, "Backup ● done")


def write_the_report(user):
    next_job(user, "Report", "─ Site ─")
    user.press("Tank farm" + ENTER, "─ Customer ─")
    user.press("Müller & Söhne" + ENTER, "─ Project ─")
    user.press("P-17" + ENTER, "─ Engineer ─")
    user.press("A. Jones" + ENTER, "Save the report as")
    user.press("report.html" + ENTER, "Open it in a browser")
    close_job(user, "6 FT-102" + " ● done" * 7)


@needs_pty
def test_from_a_new_meter_to_the_report(tmp_path, profitool):
    with served("--pty", "--device", "mfc400", "--only-cfg", f"126:{ITS_OWN_MODULES}") as port:
        with in_terminal("tui", "--port", port, *BUS_TIMING, cwd=tmp_path) as user:
            give_it_an_address(user)
            choose_its_modules(user)
            put_the_cfg_fault_right(user)
            change_a_unit(user)
            check_the_loop(user)
            back_it_up(user)
            write_the_report(user)
            user.press(CTRL_Q, "changes that are not saved")
            user.press(LEFT + AGREE)
            assert user.exit_status() == 0

        meter = ("--port", port, "--address", 6, *PATIENT)
        assert profitool("param", "diff", tmp_path / "backups" / "station-006.toml", *meter).exit_code == 0
        (station,) = profitool("dump", *meter, "--json").json["stations"]
    assert (station["verdict"], station["values"][0]["unit_code"]) == ("ok", KG_PER_H)

    bus_file = tmp_path / "plant.toml"
    assert ITS_OWN_MODULES in profitool("validate", bus_file).stdout
    assert tomllib.loads(bus_file.read_text(encoding="utf-8"))["report"]["customer"] == "Müller & Söhne"
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for words in ("Tank farm", "Müller &amp; Söhne", "P-17", "A. Jones", "FT-102", "SIM-000126", "kg/h", "passed"):
        assert words in page


@needs_pty
def test_a_signal_in_the_middle_of_a_loop_check_puts_the_meter_back_and_says_so(tmp_path, profitool):
    with served("--pty", "--device", "mfc400") as port:
        with in_terminal("tui", "--port", port, *BUS_TIMING, cwd=tmp_path) as user:
            user.sees("126 mfc400")
            user.press("j", "Jobs, with station 126")
            choose(user, "Loop check")
            start_the_loop_check(user)
            user.process.send_signal(signal.SIGTERM)
            assert user.exit_status() == 1
            user.sees("Incomplete: the check was stopped early. The simulation is off again, and that was read back.")
        read = profitool("param", "read", "AI1.SIMULATE", "--port", port, "--address", 126, *PATIENT)
    assert "enabled=0" in read.stdout
    assert "Nothing is left to undo." in profitool("undo").stdout
