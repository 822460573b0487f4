"""What release 0.1 gave to scripts is still there. `fixtures/released/` lists it, and the surface may only grow."""

import ast
import inspect
import json
import re
import tomllib
from collections import defaultdict
from importlib.resources import files
from pathlib import Path

import pytest
from lxml import etree

import profitool as package

PACKAGE = Path(str(files(package)))
XS = "{http://www.w3.org/2001/XMLSchema}"
JSON_TYPES = {str: "string", int: "integer", float: "number", bool: "boolean", type(None): "null"}


def released(name):
    return tomllib.loads((Path(__file__).parent.parent / f"fixtures/released/{name}.toml").read_text("utf-8"))


COMMANDS, DOCUMENTS, PYTHON = released("commands"), released("json"), released("python")


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_takes_its_flags_and_arguments(profitool, command):
    was = COMMANDS[command]
    flags = was["switches"].split() + [word for flag in was["options"].split() for word in (flag, "1")]
    # Every flag is parsed before --help ends the command, and no value is looked at.
    result = profitool(*command.split()[1:], "--help", *flags)
    assert result.exit_code == 0, result.output

    least, most = argument_counts(usage_arguments(result.output))
    was_least, was_most = argument_counts(was["arguments"])
    assert least <= was_least
    assert most >= was_most
    for flag, choices in was.get("choices", {}).items():
        assert set(choices.split()) <= set(listed_choices(result.output).get(flag, choices.split())), flag


def usage_arguments(help_text):
    return " ".join(help_text.split("\n\n")[0].partition("[OPTIONS]")[2].split())


def argument_counts(usage):
    required = re.sub(r"\[[^]]*\](\.\.\.)?", "", usage).split()
    return len(required), float("inf") if "..." in usage else len(usage.split())


def listed_choices(help_text):
    found = re.findall(r"^  (?:-\w, )?(--[\w-]+) \[?([a-z0-9-]+(?:\|[a-z0-9-]+)+)", help_text, re.MULTILINE)
    return {flag: choices.split("|") for flag, choices in found}


@pytest.mark.parametrize("document", DOCUMENTS)
def test_a_json_document_has_its_keys_with_their_types(document):
    now = json_keys(json.loads((PACKAGE / f"schemas/{document}.schema.json").read_text("utf-8")))
    broken = {}
    for parent, keys in DOCUMENTS[document].items():
        for key, kinds in (entry.split(":", 1) for entry in keys.split()):
            path = f"{parent}.{key}"
            if not is_kept(set(kinds.split("|")), now.get(path, set()), is_input=document == "bus-file"):
                broken[path] = f"was {kinds}, is {'|'.join(sorted(now.get(path, ['gone'])))}"
    assert broken == {}


def is_kept(was, now, *, is_input):
    """A kind is a JSON type, or one value of it as `type=value`. Whatever is not known may be null."""
    was_types, now_types = ({kind.partition("=")[0] for kind in kinds} - {"null"} for kinds in (was, now))
    values_kept = all(kind in now or kind.partition("=")[0] in now for kind in was if "=" in kind)
    return bool(now) and values_kept and (was_types <= now_types if is_input else was_types == now_types)


def json_keys(schema):
    """The kinds at each path, such as `$.stations[].address`, however the schema is laid out."""
    keys = defaultdict(set)

    def walk(node, path, followed):
        if not isinstance(node, dict):
            return
        if (reference := node.get("$ref")) and reference not in followed:
            target = schema
            for step in reference.split("/")[1:]:
                target = target[step]
            walk(target, path, {*followed, reference})
        for branch in (*node.get("anyOf", ()), *node.get("oneOf", ()), *node.get("allOf", ())):
            walk(branch, path, followed)
        keys[path] |= json_kinds(node)
        for key, child in node.get("properties", {}).items():
            walk(child, f"{path}.{key}", followed)
        walk(node.get("additionalProperties"), f"{path}.*", followed)
        for item in (node.get("items"), *node.get("prefixItems", ())):
            walk(item, f"{path}[]", followed)

    walk(schema, "$", set())
    return {path: kinds or {"any"} for path, kinds in keys.items()}


def json_kinds(node):
    if values := [node["const"]] if "const" in node else node.get("enum"):
        return {"null" if v is None else f"{JSON_TYPES[type(v)]}={str(v).replace(' ', '%20')}" for v in values}
    types = node.get("type", [])
    return {types} if isinstance(types, str) else set(types)


def test_the_xml_documents_have_their_elements_and_attributes():
    now = xml_names(etree.parse(PACKAGE / "schemas/report.xsd").getroot())
    was = {f"{parent}/{name}" for parent, names in released("xml").items() for name in names.split()}
    assert was - now == set()


def xml_names(schema):
    """Each path, such as `/dump/station/@address`."""
    named_types = {each.get("name"): each for each in schema.findall(f"{XS}complexType")}

    def walk(node, path):
        for child in node:
            if child.tag == f"{XS}attribute":
                yield f"{path}/@{child.get('name')}"
            elif child.tag == f"{XS}element":
                yield (inner := f"{path}/{child.get('name')}")
                yield from walk(named_types.get(child.get("type"), child), inner)
            elif node is not schema:
                yield from walk(child, path)

    return set(walk(schema, ""))


def test_every_finding_code_is_still_spelt():
    was = released("codes")
    strings, enum_names = spelt_in_package()
    assert set(was["codes"].split()) - strings - enum_names == set()


def spelt_in_package():
    """The strings in its code and data, and its enums' names in lower case, of which some codes are made."""
    strings, enum_names = set(), set()
    for file in PACKAGE.rglob("*.toml"):
        strings.update(re.findall(r"""["'\[](\w+)["'\]]""", file.read_text("utf-8")))
    for file in PACKAGE.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Constant):
                strings.add(node.value)
            elif isinstance(node, ast.ClassDef) and any("Enum" in ast.unparse(base) for base in node.bases):
                members = (each.targets[0] for each in node.body if isinstance(each, ast.Assign))
                enum_names.update(ast.unparse(member).lower() for member in members)
    return strings, enum_names


@pytest.mark.parametrize("name", PYTHON["functions"])
def test_a_public_function_takes_its_arguments(name):
    assert name in package.__all__
    was, now = signature(PYTHON["functions"][name]), inspect.signature(getattr(package, name))
    positional = [each.name for each in was.parameters.values() if each.kind is each.POSITIONAL_OR_KEYWORD]
    required = [each.name for each in was.parameters.values() if each.default is each.empty]

    assert list(now.bind_partial(*positional).arguments) == positional
    now.bind(**dict.fromkeys(was.parameters))
    now.bind(**dict.fromkeys(required))
    defaults = {each.name: each.default for each in was.parameters.values() if each.name not in required}
    assert {key: now.parameters[key].default for key in defaults} == defaults


def signature(parameters):
    return inspect.signature(eval(f"lambda {parameters}: None"))


@pytest.mark.parametrize(("name", "base"), PYTHON["errors"].items())
def test_a_public_error_has_its_base_and_attributes(name, base):
    assert name in package.__all__
    error = getattr(package, name)("It failed.", hint="Try again.")
    assert base in [each.__name__ for each in type(error).__mro__]
    assert (error.message, error.hint) == ("It failed.", "Try again.")


def test_the_version_is_public():
    assert re.match(r"\d+\.\d+", package.__version__)
