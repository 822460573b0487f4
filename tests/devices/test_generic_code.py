"""What is true of one family stands in its folder, so that a user's family is treated like ours."""

import ast
import re

from profitool.devices.device import built_in_devices
from profitool.devices.family import DEVICES_FOLDER, built_in_families

PACKAGE = DEVICES_FOLDER.parent
NAMES = {each.name for each in (*built_in_families(), *built_in_devices())}
FAMILY = re.compile("|".join(re.sub(r"(?=\d)", " ?", name, count=1) for name in NAMES), re.I)
EXAMPLE = re.compile(r"such as|as in|, say")
# It only ever shrinks.
STILL_NAMED = ("cli/modbus/options.py", "cli/other_buses.py", "cli/param/target.py", "jobs/modbus/connect.py")


def words_in_code(path):
    """Names and strings. A docstring, and so a command's help, or an example in a message may show a device."""
    tree = ast.parse(path.read_text("utf-8"))
    docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        if node not in docstrings:
            yield from (word for _, word in ast.iter_fields(node) if isinstance(word, str) and not EXAMPLE.search(word))


def test_generic_code_names_no_family():
    paths = {path.relative_to(PACKAGE).as_posix(): path for path in PACKAGE.rglob("*.py")}
    generic = (name for name in paths if not (name.startswith(("devices/", "sim/")) and FAMILY.search(name)))
    named = {name: sorted(set(filter(FAMILY.search, words_in_code(paths[name])))) for name in generic}
    assert {name: words for name, words in named.items() if words and name not in STILL_NAMED} == {}
