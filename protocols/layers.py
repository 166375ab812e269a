"""Stack settings from several sources, validate them, and blame the right source."""

import difflib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from protocols.errors import UserError
from protocols.schema.section import type_parts
from protocols.yaml_text import key_name, parse_yaml

Model = TypeVar("Model", bound=BaseModel)


@dataclass(frozen=True)
class Layer:
    """Settings, and the name under which a message speaks of them."""

    source: str
    values: dict[str, Any]

    @classmethod
    def of(cls, source: str, key: str, value: Any) -> "Layer":
        """One value under a dotted key."""
        for part in reversed(key.split(".")):
            value = {key_name(part): value}
        return cls(source, value)

    @classmethod
    def from_assignment(cls, text: str) -> "Layer":
        key, equals, value = text.partition("=")
        if not equals or not key.strip():
            raise UserError(f"--set {text} has no value. Write it as --set section.key=value.")
        return cls.of("--set", key, parse_yaml(value, f"--set {text}"))


def validate(model: type[Model], layers: Sequence[Layer]) -> Model:
    """Later layers win."""
    merged: dict[str, Any] = {}
    for layer in layers:
        merged = _merge(merged, layer.values)
    try:
        return model.model_validate(merged)
    except ValidationError as error:
        first = error.errors()[0]
        path = _known_part(merged, first["loc"])
        source = next((x.source for x in reversed(layers) if _holds(x.values, path)), "")
        raise UserError(f"{source}: {_explain(model, merged, path, first)}") from None


def check_version(values: dict[str, Any], newest: int, source: object) -> None:
    """Refuse what a later release wrote."""
    version = values.get("format_version", newest)
    if not isinstance(version, int) or version < 1:
        raise UserError(f"{source} has the format version {version!r}. It should be {newest}.")
    if version > newest:
        raise UserError(
            f"{source} has format version {version}, and this erploop reads up to {newest}. "
            "Upgrade erploop."
        )


def dotted_keys(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name, field in model.model_fields.items():
        yield prefix + name
        for part in type_parts(field.annotation):
            if isinstance(part, type) and issubclass(part, BaseModel):
                yield from dotted_keys(part, f"{prefix}{name}.")


def _merge(base: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in over.items():
        both = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = _merge(base[key], value) if both else value
    return merged


def _known_part(values: Any, location: Sequence[str | int]) -> list[str]:
    """The keys of an error's location, down to the value that the user wrote."""
    path = []
    for key in location:
        if not isinstance(values, dict) or key not in values:
            break
        path.append(str(key))
        values = values[key]
    return path


def _holds(values: Any, path: list[str]) -> bool:
    return _known_part(values, path) == path


def _explain(model: type[BaseModel], value: Any, path: list[str], error: Any) -> str:
    for part in path:
        value = value[part]
    if error["type"] == "extra_forbidden":
        key = ".".join(part for part in error["loc"] if isinstance(part, str))
        value = error["input"]
        while isinstance(value, dict) and len(value) == 1:
            ((inner, value),) = value.items()
            key += f".{inner}"
        return f"there is no key '{key}' (set to {value!r}). Did you mean '{_nearest(model, key)}'?"
    if error["type"] == "missing" and isinstance(value, dict):
        return f"'{'.'.join(map(str, error['loc']))}' is missing. Add it."
    problem = error["msg"].removeprefix("Value error, ").rstrip(".")
    if error["type"] in ("tuple_type", "too_long", "missing"):
        problem = "write a list of the right length, such as [1.5, 2], with decimal points"
    elif error["type"] == "model_type":
        problem = "it is a section; put its keys under it, indented"
    if isinstance(value, dict):
        return f"{'.'.join(path) or 'the settings do not fit together'}: {problem}."
    return f"'{'.'.join(path)}' cannot be {value!r}: {problem[0].lower()}{problem[1:]}."


def _nearest(model: type[BaseModel], key: str) -> str:
    def likeness(known: str) -> float:
        pairs = (key, known), (key.rpartition(".")[2], known.rpartition(".")[2])
        return sum(difflib.SequenceMatcher(None, a, b).ratio() for a, b in pairs)

    return max(dotted_keys(model), key=likeness)
