"""JSON Schemas, from the contract models."""

import pkgutil
from importlib import import_module
from typing import Any, get_args

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema

import tickbus_contracts
from tickbus_contracts.fields import Message, Request


class Portable(GenerateJsonSchema):
    """Keeps to what JSON Schema 2020-12, draft 7 and AsyncAPI all read alike."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def tuple_schema(self, schema: Any) -> dict[str, Any]:
        made = super().tuple_schema(schema)
        items = made.get("prefixItems")
        if items and all(item == items[0] for item in items):
            made["items"] = made.pop("prefixItems")[0]
        return made

    def tagged_union_schema(self, schema: Any) -> dict[str, Any]:
        made = super().tagged_union_schema(schema)
        made.pop("discriminator", None)
        return made

    def model_schema(self, schema: Any) -> dict[str, Any]:
        made = super().model_schema(schema)
        # A request's `type` has a default in Python, but must be on the wire.
        if "type" in made["properties"]:
            made["properties"]["type"].pop("default", None)
            made["required"] = list(dict.fromkeys(["type", *made.get("required", [])]))
        return made

    def sort(self, value: Any, parent_key: str | None = None) -> Any:
        if "$defs" in value:  # or their order would depend on which models had been used before
            value = value | {"$defs": dict(sorted(value["$defs"].items()))}
        return {key: value[key] for key in sorted(value, key=lambda key: key not in ("title", "description"))}


def contract_modules() -> list[Any]:
    found = pkgutil.iter_modules(tickbus_contracts.__path__, "tickbus_contracts.")
    return [import_module(module.name) for module in found]


def message_models() -> dict[str, type[BaseModel]]:
    """Every model that travels as a message, by its `type`."""
    models = {}
    for module in contract_modules():
        for model in vars(module).values():
            is_model = isinstance(model, type) and issubclass(model, Message | Request)
            if is_model and model.__module__ == module.__name__ and "type" in model.model_fields:
                models |= dict.fromkeys(get_args(model.model_fields["type"].annotation), model)
    return models


def schema_of(model: type[BaseModel], refs: str = "#/$defs/{model}") -> dict[str, Any]:
    return model.model_json_schema(schema_generator=Portable, ref_template=refs)


def schemas() -> dict[str, dict[str, Any]]:
    return {
        name: {"$schema": Portable.schema_dialect, **schema_of(model)}
        for name, model in message_models().items()
    }
