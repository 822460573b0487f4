import pytest


@pytest.fixture
def terminal(fixtures):
    return fixtures / "gsd" / "terminal.gsd"


@pytest.fixture
def edited(terminal, tmp_path):
    def edit(old, new):
        path = tmp_path / "edited.gsd"
        path.write_text(terminal.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
        return path

    return edit


def test_show_as_json(profitool, terminal):
    document = profitool("gsd", "show", terminal, "--json").json
    assert (document["ident"], document["vendor"], document["model"]) == ("0x1234", "Müller Meßtechnik", "Terminal 8")
    expected = {"name": "2 AI", "reference": 1, "config": "51", "input_bytes": 4, "output_bytes": 0}
    assert document["modules"][0].items() >= expected.items()


@pytest.mark.parametrize(
    ("flags", "words"),
    [((), "93.75k, 1.5M"), (("--module", "ai"), "Range@1.2"), (("--diagnosis",), "type 160, bits 26-27 = 2  Too warm")],
)
def test_show_as_text(profitool, terminal, flags, words):
    result = profitool("gsd", "show", terminal, *flags)
    assert (result.exit_code, result.stderr) == (0, "")
    assert words in result.stdout


@pytest.mark.parametrize("name", ["fmt4xx", "0x3435"])
def test_show_takes_a_device_or_an_ident(profitool, name):
    assert profitool("gsd", "show", name, "--json").json["ident"] == "0x3435"


@pytest.mark.parametrize(("name", "words"), [("no.gsd", "does not exist"), ("fmt4x", "fmt4xx"), ("0x0001", "gsd add")])
def test_show_says_what_it_cannot_find(profitool, name, words):
    result = profitool("gsd", "show", name)
    assert result.exit_code == 2
    assert words in result.stderr


def test_show_of_a_cut_off_file_fails(profitool, edited):
    result = profitool("gsd", "show", edited("EndSlotDefinition", ""))
    assert result.exit_code == 1
    assert "cut off" in result.stderr


def test_a_files_text_cannot_act_on_the_terminal(profitool, edited):
    assert "\\x1b[2J" in profitool("gsd", "show", edited("8 DO", "\x1b[2J")).stdout


@pytest.mark.parametrize(
    ("old", "new", "status", "code"),
    [
        ("DPV1_Slave", "Colour", 0, "unknown_keyword"),
        ("0x51", "0x511", 1, "unreadable_line"),
        ("Ident_Number = 0x1234", "", 1, "missing_ident"),
        ("; A made-up", "<html>", 2, "unusable_file"),
    ],
)
def test_check_reports_every_file(profitool, terminal, edited, old, new, status, code):
    result = profitool("gsd", "check", edited(old, new), terminal, "--json")
    assert (result.exit_code, result.json["ok"]) == (status, status == 0)
    assert [[each["code"] for each in file["findings"]] for file in result.json["files"]] == [[code], []]


def test_diff(profitool, terminal, edited):
    assert profitool("gsd", "diff", terminal, terminal).exit_code == 0
    harmless = profitool("gsd", "diff", terminal, edited("V1.9", "V2"))
    assert (harmless.exit_code, "is compatible" in harmless.stdout) == (1, True)
    assert profitool("gsd", "diff", terminal, edited("0x51", "0x52"), "--json").json["breaking"]


def test_an_added_file_is_listed_and_found_by_its_ident(profitool, terminal):
    assert profitool("gsd", "add", terminal).exit_code == 0
    assert profitool("gsd", "show", "0x1234", "--json").json["model"] == "Terminal 8"
    files = profitool("gsd", "list", "--json").json["files"]
    assert [(each["ident"], each["in_use"]) for each in files if not each["shipped"]] == [("0x1234", True)]
    assert "terminal.gsd" in profitool("gsd", "list").stdout


def test_add_says_which_of_several_files_is_in_use(profitool, terminal, edited):
    result = profitool("gsd", "add", terminal, edited("V1.9", "V1.0"))
    assert "0x1234 has several files" in result.stdout


def test_add_fails_as_far_as_it_refused(profitool, terminal):
    assert profitool("gsd", "add", "no.gsd").exit_code == 2
    result = profitool("gsd", "add", "no.gsd", terminal, "--json")
    assert (result.exit_code, len(result.json["files"]), len(result.json["refused"])) == (1, 1, 1)
