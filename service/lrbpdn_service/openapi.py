"""The parts of the OpenAPI document that FastAPI cannot infer: the job's form, and the key."""

from typing import Any

from lrbpdn.options import AUTO, Options
from lrbpdn_service.access import is_guarded

_FILES = {
    "entries": "The sampled entries: npz, parquet, CSV or Matrix Market, told by content.",
    "traces": "Instead of entries: a seismic volume, as SEG-Y or an npz with `traces` and `dt`.",
    "priors": "An npz with `U`, `V` or both, or a factors file.",
    "validation": "Entries that are scored, and never fitted or tuned on.",
}


def _field(name: str, schema: dict[str, Any]) -> dict[str, Any]:
    """Swagger UI fills a field with its first example and sends it, so the first is blank, for not given."""
    # `auto` is a pattern: generators trip on a const in a form, and Swagger UI would offer an enum alone.
    choices = [one for one in schema["anyOf"] if one["type"] != "null" and one.get("const") != AUTO]
    words = "^(auto)?$" if any(one.get("const") == AUTO for one in schema["anyOf"]) else "^$"
    if name == "shape":
        choices = [{"type": "string", "pattern": "^[0-9]+,[0-9]+$"}]
    examples = [example for example in schema["examples"] if example != ""] or ["0123456789abcdef" * 2]
    example = str(examples[0]).lower() if isinstance(examples[0], bool) else examples[0]
    return {
        "description": f"{schema['description']} Takes {Options.accepts(name)}. Example: `{example}`.",
        "anyOf": [*choices, {"type": "string", "pattern": words}],
        "examples": ["", *examples],
    }


def _form() -> dict[str, Any]:
    files = {
        name: {"type": "string", "format": "binary", "description": text, "examples": [""]}
        for name, text in _FILES.items()
    }
    options = {name: _field(name, one) for name, one in Options.model_json_schema()["properties"].items()}
    return {
        "title": "JobForm",
        "type": "object",
        "description": "One of `entries` and `traces` is required.",
        "properties": files | options,
        "additionalProperties": False,
    }


JOB_FORM = {"requestBody": {"required": True, "content": {"multipart/form-data": {"schema": _form()}}}}


def complete(document: dict[str, Any], *, keys: bool) -> dict[str, Any]:
    _add_key(document, required=keys)
    _simplify_tuples(document["components"]["schemas"])
    return document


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
