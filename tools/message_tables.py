"""The tables of docs/messages.md, from the JSON Schemas."""

import json
from typing import Any

from tickbus_contracts import Event
from tools.asyncapi_document import channels
from tools.schemas import message_models, schema_of
from tools.tables import markdown

_GROUPS = {
    "market": "Market data",
    "queries": "Queries",
    "commands": "Commands",
    "orders": "Results and order events",
    "operations": "Heartbeats and the control of workers",
    "order_control": "The control of executors",
}


def message_tables() -> str:
    models, parts, shared = message_models(), [], {}
    for module, title in _GROUPS.items():
        parts.append(f"## {title}\n")
        if module == "market":
            parts.append(_section("Every event", schema_of(Event)))
        for name, model in models.items():
            if model.__module__.rpartition(".")[2] == module:
                schema = schema_of(model)
                shared |= schema.get("$defs", {})
                common = Event.model_fields if issubclass(model, Event) else ["type"]
                parts.append(_section(f"`{name}`", schema, _route(name), common))
    parts.append("## Parts of messages\n")
    whole = {model.__name__ for model in models.values()}
    parts += [_section(name, schema) for name, schema in sorted(shared.items()) if name not in whole]
    return "\n".join(parts)


def _route(name: str) -> str:
    route = next((channel for channel in channels().values() if name in channel.types), None)
    return f" On `{route.exchange}`, key `{route.key}`." if route else ""


def _section(title: str, schema: dict[str, Any], route: str = "", left_out: Any = ()) -> str:
    rows = [
        (
            f"`{key}`",
            _kind(field) + ("" if key in schema.get("required", ()) else "; optional"),
            _words(field),
        )
        for key, field in schema["properties"].items()
        if key not in left_out
    ]
    table = f"\n{markdown(('field', 'type', 'meaning'), rows)}" if rows else ""
    return f"### {title}\n\n{_words(schema)}{'' if 'key `' in _words(schema) else route}\n{table}"


def _words(schema: dict[str, Any]) -> str:
    default = [] if schema.get("default") is None else [f"Absent: `{json.dumps(schema['default'])}`."]
    return " ".join([*schema.get("description", "").split(), *default])


def _kind(field: dict[str, Any]) -> str:
    if "$ref" in field:
        name = field["$ref"].rpartition("/")[2]
        title = next((key for key, model in message_models().items() if model.__name__ == name), name)
        return f"[{title}](#{title.lower().replace('.', '')})"
    if "oneOf" in field:
        return "events"
    if "anyOf" in field:
        return " or ".join(map(_kind, field["anyOf"]))
    if "enum" in field:
        return " ".join(f"`{value}`" for value in field["enum"])
    if field["type"] == "array":
        return "[price, amount]" if field.get("maxItems") == 2 else f"list of {_kind(field['items'])}"
    if field.get("maximum") == 2**53 - 1:
        return "time"
    return "decimal" if "[1-9]" in field.get("pattern", "") else field["type"]
