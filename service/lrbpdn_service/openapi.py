"""The parts of the OpenAPI document that FastAPI cannot infer, and what client generators need changed."""

from typing import Any

from lrbpdn.options import AUTO, Options
from lrbpdn_service.access import is_guarded
from lrbpdn_service.form import Layout

# With the type string alone, a generated TypeScript client would refuse a Blob.
_FILE = {
    "anyOf": [{"type": "string", "format": "binary"}, {"description": "A file."}],
    "format": "binary",
    "contentMediaType": "application/octet-stream",
}


def _field(name: str, schema: dict[str, Any]) -> dict[str, Any]:
    """Swagger UI fills a field with its first example and sends it, so the first is blank, for not given."""
    choices = [one for one in schema["anyOf"] if one["type"] not in ("null", "array")]  # A list goes as text.
    if name == "shape":
        choices = [{"type": "string", "pattern": "^[0-9]+,[0-9]+$"}]
    # Generators trip on a const in a form.
    choices = [{"type": "string", "enum": [AUTO]} if one.get("const") == AUTO else one for one in choices]
    examples = [example for example in schema["examples"] if example != ""] or ["0123456789abcdef" * 2]
    example = str(examples[0]).lower() if isinstance(examples[0], bool) else examples[0]
    return {
        "description": f"{schema['description']} Takes {Options.accepts(name)}. Example: `{example}`.",
        "anyOf": [*choices, {"type": "string", "maxLength": 0, "enum": [""]}],
        "examples": ["", *examples],
    }


def form_body(layout: Layout) -> dict[str, Any]:
    """A route's `openapi_extra`."""
    options = Options.model_json_schema()["properties"]
    properties = {
        name: _FILE | {"description": text, "examples": [""]} for name, text in layout.files.items()
    }
    for name, text in layout.extras.items():
        properties[name] = {"type": "string", "description": text, "examples": [""]}
    schema = {
        "title": layout.title,
        "type": "object",
        "description": layout.help,
        "properties": properties | {name: _field(name, options[name]) for name in layout.options},
        "additionalProperties": False,
    }
    return {"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": schema}}}}


def complete(document: dict[str, Any], *, keys: bool) -> dict[str, Any]:
    _add_key(document, required=keys)
    _simplify_tuples(document["components"]["schemas"])
    for schema in document["components"]["schemas"].values():
        if schema.get("additionalProperties") is False:  # Only requests refuse what they do not know.
            _put_defaults_in_words(schema)
    return document


def _put_defaults_in_words(request: dict[str, Any]) -> None:
    """Generators take a field with a default for one that is always there, and make callers give it."""
    for field in request["properties"].values():
        if (default := field.pop("default", None)) is not None:
            field["description"] = f"{field.get('description', '')} Default {str(default).lower()}.".strip()


def _simplify_tuples(schema: object) -> None:
    """A tuple of one type becomes an array of a fixed length, since many tools misread `prefixItems`."""
    if isinstance(schema, dict):
        items = schema.get("prefixItems")
        if items and items.count(items[0]) == len(items):
            schema["items"] = schema.pop("prefixItems")[0]
        schema = list(schema.values())
    for inner in schema if isinstance(schema, list) else ():
        _simplify_tuples(inner)


def _add_key(document: dict[str, Any], required: bool) -> None:
    scheme = {
        "type": "http",
        "scheme": "bearer",
        "description": "A key from LRBPDN_API_KEYS, if that is set.",
    }
    document["components"]["securitySchemes"] = {"key": scheme}
    for path, operations in document["paths"].items():
        for operation in operations.values() if is_guarded(path) else ():
            operation["security"] = [{"key": []}] if required else [{"key": []}, {}]
