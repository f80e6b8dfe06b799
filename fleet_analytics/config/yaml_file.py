"""Reads a YAML file into a pydantic model, and says on which line it is wrong."""

import codecs
import difflib
import typing
from collections.abc import Sequence
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from fleet_analytics.errors import InputError

MAX_BYTES = 4 * 2**20
MAX_DEPTH = 20
MAX_VALUES = 300_000  # with aliases expanded

Model = TypeVar("Model", bound=BaseModel)
KeyPath = tuple[str | int, ...]


class KeyProblem(ValueError):
    """Raised by a model's validator to blame a key below it."""

    def __init__(self, path: KeyPath, message: str) -> None:
        super().__init__(message)
        self.path = path


def nearest(word: str, known: Sequence[str]) -> str:
    """The end of a message about an unknown name."""
    close = difflib.get_close_matches(word.lower(), known, n=1, cutoff=0.0)
    return f"the nearest known is {close[0]!r}" if close else "none is known here"


def _decode(data: bytes, name: str) -> str:
    if len(data) > MAX_BYTES:
        raise InputError(f"{name}: larger than the limit of {MAX_BYTES // 2**20} MB")
    encoding = "utf-8-sig"
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding).rstrip("\x1a\0")
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(f"{name}, line {line}: not UTF-8 text; save the file as UTF-8") from None


class _Document:
    """Plain values and their lines. Scalars stay text, so `01` and `NO` keep their spelling."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.lines: dict[KeyPath, int] = {(): 1}
        self.values = 0

    def refuse(self, where: yaml.Node | yaml.Event, cause: str) -> InputError:
        line = where.start_mark.line + 1 if where.start_mark else 1
        return InputError(f"{self.name}, line {line}: {cause}")

    def parse(self, text: str) -> Any:
        try:
            depth = 0
            for event in yaml.parse(text, yaml.SafeLoader):
                depth += isinstance(event, yaml.CollectionStartEvent)
                depth -= isinstance(event, yaml.CollectionEndEvent)
                if depth > MAX_DEPTH:
                    raise self.refuse(event, f"nested deeper than the limit of {MAX_DEPTH}")
            root = yaml.compose(text, yaml.SafeLoader)
        except yaml.MarkedYAMLError as error:
            line = error.problem_mark.line + 1 if error.problem_mark else 1
            cause = error.problem
            if "'\\t'" in str(cause):
                cause = "a tab; indent with spaces"
            raise InputError(f"{self.name}, line {line}: not valid YAML: {cause}") from None
        except yaml.reader.ReaderError as error:
            line = text[: error.position].count("\n") + 1
            raise InputError(f"{self.name}, line {line}: holds a control character") from None
        except (ValueError, OverflowError) as error:
            raise InputError(f"{self.name}: not valid YAML: {error}") from None
        return (None if root is None else self.plain(root, (), 0)) or {}

    def plain(self, node: yaml.Node, path: KeyPath, depth: int) -> Any:
        self.values += 1
        if depth > MAX_DEPTH or self.values > MAX_VALUES:
            raise self.refuse(node, f"expands past {MAX_VALUES:,} values or {MAX_DEPTH} levels")
        if isinstance(node, yaml.ScalarNode):
            return None if node.tag.endswith(":null") else node.value.strip()
        if isinstance(node, yaml.SequenceNode):
            self.lines |= {(*path, n): v.start_mark.line + 1 for n, v in enumerate(node.value)}
            return [self.plain(v, (*path, n), depth + 1) for n, v in enumerate(node.value)]
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key_node, value in node.value:
            if not isinstance(key_node, yaml.ScalarNode):
                raise self.refuse(key_node, "a key must be plain text")
            if key_node.tag.endswith(":merge"):
                for source in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    if not isinstance(source, yaml.MappingNode):
                        raise self.refuse(key_node, "<< needs a mapping")
                    merged = self.plain(source, path, depth + 1) | merged
                continue
            key = key_node.value.strip()
            if key in own:
                raise self.refuse(key_node, f"{key!r} is given twice")
            self.lines[(*path, key)] = key_node.start_mark.line + 1
            own[key] = self.plain(value, (*path, key), depth + 1)
        return merged | own


def _part_type(annotation: Any, key: str | int) -> Any:
    """The type of what lies under a key, through optional values, lists and mappings."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = {field.alias or n: field for n, field in annotation.model_fields.items()}
        return fields[str(key)].annotation if key in fields else None
    arguments = [a for a in typing.get_args(annotation) if a not in (type(None), Ellipsis)]
    if typing.get_origin(annotation) in (dict, list, tuple):
        return arguments[-1]
    return _part_type(arguments[0], key) if arguments else None


def _known_keys(model: Any, path: KeyPath) -> list[str]:
    for key in path:
        model = _part_type(model, key)
    while not hasattr(model, "model_fields") and typing.get_args(model):
        model = typing.get_args(model)[0]
    return [field.alias or name for name, field in getattr(model, "model_fields", {}).items()]


def _without_empty(value: Any, annotation: Any) -> Any:
    """A key with nothing after it is left at its default; a named entry is an empty one."""
    if isinstance(value, list):
        return [_without_empty(item, _part_type(annotation, 0)) for item in value]
    if not isinstance(value, dict):
        return value
    defaulted = _known_keys(annotation, ())
    return {
        key: {} if item is None else _without_empty(item, _part_type(annotation, key))
        for key, item in value.items()
        if item is not None or key not in defaulted
    }


def explain(error: ValidationError, model: type[BaseModel]) -> tuple[KeyPath, str]:
    """The key to blame for a failed validation, and why."""
    problems = error.errors()
    # A misspelt key also makes the right one missing: report the spelling.
    problem = next((p for p in problems if p["type"] == "extra_forbidden"), problems[0])
    path: KeyPath = tuple(part for part in problem["loc"] if part != "[key]")
    if problem["type"] == "extra_forbidden":
        key = str(path[-1])
        return path, f"unknown key {key!r}; {nearest(key, _known_keys(model, path[:-1]))}"
    cause = problem.get("ctx", {}).get("error")
    if isinstance(cause, KeyProblem):
        path = (*path, *cause.path)
    if isinstance(cause, Exception):
        text = str(cause)
    elif problem["type"] in ("model_type", "dict_type"):
        text = "expected keys with values, as in `key: value`"
    elif problem["type"] == "missing":
        text = "is required"
    else:
        text = f"{problem['msg'].replace('Input should', 'should')}, not {problem['input']!r:.80}"
    return path, f"{'.'.join(map(str, path))}: {text}" if path else text


def read_yaml(data: bytes, name: str, model: type[Model]) -> Model:
    document = _Document(name)
    values = document.parse(_decode(data, name))
    try:
        return model.model_validate(_without_empty(values, model))
    except ValidationError as error:
        path, cause = explain(error, model)
    while path not in document.lines:
        path = path[:-1]
    raise InputError(f"{name}, line {document.lines[path]}: {cause}")
