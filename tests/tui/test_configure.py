from dataclasses import replace

from profitool.plan.bus_file import read_bus_file
from profitool.plan.specs import BusFile
from tests.tui.driver import running

COMMENTED = """\
format = 1

# Hall 2, by the door
[[station]]
address = 5  # set at the display
device = "fmt4xx"
modules = ["AI"]
"""
TERMINAL = """\
#Profibus_DP
Vendor_Name = "[red]Acme"
Model_Name = "Terminal"
Ident_Number = 0x1234
93.75_supp = 1
MaxTsdr_93.75 = 60
Min_Slave_Intervall = 1
Modular_Station = 1
Max_Module = 4
Max_Input_Len = 8
Max_Output_Len = 8
Max_Data_Len = 16
Max_User_Prm_Data_Len = 8
PrmText = 1
Text(0) = "50 Hz"
Text(2) = "[60 Hz]"
EndPrmText
ExtUserPrmData = 1 "Mains"
Unsigned8 0 0,2
Prm_Text_Ref = 1
EndExtUserPrmData
ExtUserPrmData = 2 "Delay"
Unsigned8 5 1-100
EndExtUserPrmData
Ext_User_Prm_Data_Const(0) = 0x00
Ext_User_Prm_Data_Ref(0) = 1
Module = "8 DI" 0x10
Ext_Module_Prm_Data_Len = 1
Ext_User_Prm_Data_Ref(0) = 2
EndModule
Module = "8 DO" 0x20
EndModule
"""


async def move_to(user, label):
    await user.press("right", "home")
    for _ in range(30):
        if f"▶ {label} " in user.text:
            return
        await user.press("down")
    raise AssertionError(user.text)


async def edit(user, label, title, text):
    await user.sees("Setting")
    await move_to(user, label)
    await user.press("enter")
    await user.answer(title, text)


async def test_a_slot_offers_what_fits_and_quitting_saves_with_the_comments(tmp_path):
    path = tmp_path / "plant.toml"
    path.write_text(COMMENTED, encoding="utf-8")
    async with running(read_bus_file(path)) as user:
        await user.answer("Where is the bus?", "No port")
        await user.press("5")
        await user.sees("NO PORT", "5 input bytes, 0 output bytes")
        await move_to(user, "Slot 7")
        await user.press("enter")
        await user.dialog("Modules that fit slot 7")
        assert "84 08 05" not in user.text  # no analog input
        await user.answer("slot 7", "C1 80 84 85")
        await user.sees("unsaved", "10 input bytes, 1 output byte", "42 84 08 05 00 00 00 00 00 C1 80 84 85")
        await edit(user, "Address", "Address", "1")
        await user.sees("! 1 error")
        await edit(user, "Address", "Address", "9")
        await user.sees("● valid")

        await user.press("ctrl+q")
        await user.answer("changes that are not saved")
        assert user.app.return_code is None
        assert path.read_text(encoding="utf-8") == COMMENTED
        await user.press("ctrl+q")
        await user.agree("changes that are not saved", steps_left=2)
        await user.until(lambda: user.app.return_code == 0)
    saved = path.read_text(encoding="utf-8")
    assert "# Hall 2, by the door\n[[station]]\naddress = 9  # set at the display" in saved
    assert [each.module for each in read_bus_file(path).stations[0].modules] == ["AI", *["empty"] * 5, "SETTOT_TOTAL"]


async def test_a_station_is_built_from_a_gsd_file_with_parameters_by_name(tmp_path):
    (gsd := tmp_path / "acme.gsd").write_text(TERMINAL, encoding="ascii")
    async with running(BusFile()) as user:
        await user.answer("Where is the bus?", "No port")
        await user.press("5")
        await user.sees("New bus file 0 stations", "Press a to add a station")
        assert "Error" not in user.text
        await user.press("a")
        await user.answer("Add a station", "From a GSD")
        await user.dialog("GSD file")
        await user.type("missing.gsd")
        await user.press("enter")
        await user.until(lambda: user.text.count("missing.gsd") == 2 or "does not exist" in user.words)
        await user.press("ctrl+u")
        await user.answer("GSD file", str(gsd))
        await user.answer("Its address")
        await user.sees("[red]Acme Terminal")
        await edit(user, "Slot 1", "Modules that fit slot 1", "8 DI")
        await user.sees("Slot 2")
        await edit(user, "Slot 2", "Modules that fit slot 2", "8 DO")
        await edit(user, "Mains", "Mains", "60")
        await edit(user, "Delay", "Delay", "32")
        await user.sees("Chk_Cfg 10 20", "12 34 00 02 20", "[60 Hz]")
        await user.press("s")
        await user.answer("Save the bus file as", str(tmp_path / "new.toml"))
        await user.is_told("Saved")
    (station,) = read_bus_file(tmp_path / "new.toml").stations
    assert (station.address, station.gsd, station.parameters) == (3, gsd, {"Mains": 2})
    assert station.modules[0].parameters == {"Delay": 32}


async def test_a_plan_is_compared_with_get_cfg_and_can_take_it():
    async with running() as user:
        await user.press("5")
        await edit(user, "Slot 2", "Modules that fit slot 2", "empty")
        await user.sees("≠ device", "unsaved")
        await user.press("g")
        await user.dialog("Slot 2: Planned")
        await user.agree("Take the device's")
        await user.sees_no("≠ device")
        await user.press("delete")
        await user.agree("Take station 5 FT-101 out of the bus file?")
        await user.sees_no("FT-101")


async def test_an_export_is_shown_by_its_bytes_and_saved_only_under_a_new_name(fixtures):
    export = read_bus_file(fixtures / "step7" / "station.cfg", 5980)
    async with running(replace(export, settings=replace(export.settings, port="sim"))) as user:
        await user.sees("FT-201")
        await user.press("5")
        await user.sees("Chk_Cfg 94", "User prm")
        await user.press("s")
        await user.dialog("Save the bus file as")


async def test_a_slot_is_no_longer_marked_as_different_once_the_device_has_taken_its_module():
    async with running() as user:
        await user.press("5", "right", "down", "down", "down", "enter")
        await user.answer("Modules that fit slot 2", "EMPTY")
        await user.sees("≠ device")
        await user.become_master()
        await user.sees_no("≠ device")
