"""Builds the elements of HTML and XML. All text passes through here, so none can become markup or break a parser."""

from collections.abc import Iterable
from typing import TypeAlias

from lxml import etree

from profitool.base.text import printable

Element: TypeAlias = etree._Element
Content: TypeAlias = "Element | str | int | Iterable[Content] | None"


def element(tag: str, /, *content: Content, **attributes: object) -> Element:
    """None is left out, as content and as an attribute. `class_` gives the attribute `class`."""
    made = etree.Element(tag)
    for name, value in attributes.items():
        if value is not None:
            made.set(name.rstrip("_"), str(value).lower() if isinstance(value, bool) else printable(str(value)))
    _append(made, content)
    return made


def _append(parent: Element, content: Content) -> None:
    if isinstance(content, etree._Element):
        parent.append(content)
    elif isinstance(content, str | int):
        text = printable(str(content))
        if len(parent):
            parent[-1].tail = (parent[-1].tail or "") + text
        else:
            parent.text = (parent.text or "") + text
    elif content is not None:
        for each in content:
            _append(parent, each)


def xml_bytes(root: Element) -> bytes:
    return etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True)
