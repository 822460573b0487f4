"""The XSD that follows from JSON Schemas, by the rule that turns a JSON document into XML."""

from lxml import etree
from lxml.builder import ElementMaker

from profitool.report.markup import item_name

NAMESPACE = "http://www.w3.org/2001/XMLSchema"
XS = ElementMaker(namespace=NAMESPACE, nsmap={"xs": NAMESPACE})
NULL = {"type": "null"}
PLAIN_TYPES = {"string": "xs:string", "boolean": "xs:boolean", "number": "xs:double", "integer": "xs:integer"}


def xsd(roots, definitions):
    named = (type_of(schema, name=name) for name, schema in definitions.items())
    schema = XS.schema(*(XS.element(type_of(schema), name=name) for name, schema in roots.items()), *named)
    return etree.tostring(schema, encoding="UTF-8", xml_declaration=True, pretty_print=True).decode()


def type_of(schema, **name):
    if "properties" in schema:
        members = [member(key, field, key in schema.get("required", ())) for key, field in schema["properties"].items()]
        children = [each for each in members if etree.QName(each).localname == "element"]
        attributes = [each for each in members if each not in children]
        return XS.complexType(*[XS.sequence(*children)] * bool(children), *attributes, **name)
    facets = [XS.enumeration(value=str(value)) for value in schema.get("enum", ())]
    facets += [XS.pattern(value=schema["pattern"].strip("^$"))] if "pattern" in schema else []
    return XS.simpleType(XS.restriction(*facets, base="xs:string"))


def member(key, field, is_required):
    options = field.get("anyOf", [field])
    is_optional = NULL in options or not is_required
    (field,) = (each for each in options if each != NULL)
    if "items" in field:
        return typed(XS.element(name=item_name(key), minOccurs="0", maxOccurs="unbounded"), field["items"])
    if "$ref" in field:
        return typed(XS.element(name=key, minOccurs="0" if is_optional else "1"), field)
    return typed(XS.attribute(name=key, use="optional" if is_optional else "required"), field)


def typed(declaration, field):
    if "enum" in field or "pattern" in field:
        declaration.append(type_of(field))
    elif "$ref" in field:
        declaration.set("type", field["$ref"].rpartition("/")[2])
    else:
        declaration.set("type", "xs:dateTime" if field.get("format") == "date-time" else PLAIN_TYPES[field["type"]])
    return declaration
