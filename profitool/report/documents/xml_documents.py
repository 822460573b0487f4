"""A JSON document as XML, by one rule, so that the two never say different things.

A plain value is an attribute, and is left out if it is null. An object is a child, and a list is a child for each item.
"""

from collections.abc import Iterator

from profitool.report.documents.markup import Element, element, xml_bytes
from profitool.report.json_documents import SCHEMA, Json


def xml_document(root: str, document: Json) -> bytes:
    return xml_bytes(_element(root, {"schema": SCHEMA, **document}))


def item_name(list_key: str) -> str:
    return "fact" if list_key == "identity" else list_key.removesuffix("s")


def _element(name: str, fields: Json) -> Element:
    plain = {key: value for key, value in fields.items() if not isinstance(value, dict | list)}
    return element(name, _children(fields), **plain)


def _children(fields: Json) -> Iterator[Element]:
    for key, value in fields.items():
        if isinstance(value, dict):
            yield _element(key, value)
        elif isinstance(value, list):
            name = item_name(key)
            yield from (_element(name, item) if isinstance(item, dict) else element(name, item) for item in value)
