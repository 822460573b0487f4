from profitool.plan.bus_file import read_bus_file
from tests.tui.driver import running


async def test_a_users_meter_is_shown_with_its_own_names(fixtures, tmp_path, monkeypatch):
    monkeypatch.setenv("PROFITOOL_DEVICE_DIR", str(fixtures / "device-folder"))
    path = tmp_path / "plant.toml"
    path.write_text('format = 1\n[bus]\nport = "sim"\n[[station]]\naddress = 5\ndevice = "acme100"\n')
    async with running(read_bus_file(path), size=(120, 40)) as user:
        await user.sees("Acme Flow 100", "Kühlwasser")
