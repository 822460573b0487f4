"""Writes `profitool/schemas/`. Run `python -m scripts.make_schemas` after adding a key to `scripts/schema_*.py`.

Each file stands alone, so that any validator can use it. That repeats the shared parts, which is why they are made.
"""

import json
import re
from pathlib import Path

from profitool.report.plant_json import SCHEMA
from scripts.schema_bus_file import BUS_FILE
from scripts.schema_documents import DOCUMENTS, XML_DOCUMENTS
from scripts.schema_parts import COUNT, DEFINITIONS, record
from scripts.schema_xsd import xsd

FOLDER = Path(__file__).parent.parent / "profitool" / "schemas"
DIALECT = "https://json-schema.org/draft/2020-12/schema"


def definitions_for(schema):
    """Those that it refers to, directly or through others."""
    found, pending = {}, [schema]
    while pending:
        for name in re.findall(r"#/\$defs/(\w+)", json.dumps(pending.pop())):
            if name not in found:
                found[name] = DEFINITIONS[name]
                pending.append(found[name])
    return found


def file_text(title, schema):
    whole = {"$schema": DIALECT, "title": f"profitool {title}", **schema, "$defs": definitions_for(schema)}
    return json.dumps(whole, indent=2) + "\n"


def document_schema(forms):
    if isinstance(forms, list):
        return {"anyOf": [document_schema(form) for form in forms]}
    return record({"schema": {"const": SCHEMA}, **forms})


def schema_files():
    schemas = {name: document_schema(forms) for name, forms in DOCUMENTS.items()} | {"bus-file": BUS_FILE}
    roots = {name: record({"schema": COUNT, **fields}) for name, fields in XML_DOCUMENTS.items()}
    files = {f"{name}.schema.json": file_text(name, schema) for name, schema in schemas.items()}
    return files | {"report.xsd": xsd(roots, definitions_for(roots))}


if __name__ == "__main__":
    for name, text in schema_files().items():
        (FOLDER / name).write_bytes(text.encode())
