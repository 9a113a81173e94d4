"""Frozen dataclasses of plain values, to JSON and back."""

import json
import types
import typing
from dataclasses import asdict, is_dataclass
from typing import Any, TypeVar

Record = TypeVar("Record")


def to_json(record: Any) -> str:
    return json.dumps(asdict(record))


def from_json(kind: type[Record], text: str) -> Record:
    """A field that the text lacks takes its default, so a record can gain fields."""
    return typing.cast(Record, _typed(kind, json.loads(text)))


def _typed(kind: Any, value: Any) -> Any:
    parts = typing.get_args(kind)
    if value is None:
        return None
    if isinstance(kind, types.UnionType):
        return _typed(parts[0], value)
    if typing.get_origin(kind) in (list, tuple):
        return typing.get_origin(kind)(_typed(parts[0], entry) for entry in value)
    if is_dataclass(kind) and isinstance(kind, type):
        hints = typing.get_type_hints(kind)
        return kind(**{name: _typed(hints[name], entry) for name, entry in value.items()})
    return kind(value)
