"""Reads a YAML config, and explains what is wrong with it in the user's terms."""

import difflib
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

import yaml
from pydantic import BaseModel, ValidationError

from vitalradar_hal import InputError, registry
from vitalradar_hal.text import decode

from .config import Config

__all__ = ["describe", "json_schema", "load_config", "parse_config"]

MAX_BYTES = 256 * 1024
MAX_DEPTH = 16
MAX_VALUES = 20000

# What other programs call a key, where the spelling gives no hint.
OTHER_NAMES = {
    **dict.fromkeys(("broker", "server", "address", "url", "uri", "ip", "hostname"), "host"),
    **dict.fromkeys(("password", "pass", "passwd"), "password_file"),
    **dict.fromkeys(("user", "login"), "username"),
    **dict.fromkeys(("name", "id", "client_id"), "device_id"),
    "ssl": "tls",
    "token": "token_file",
}

Model = TypeVar("Model", bound=BaseModel)


def load_config(path: Path | None = None, profile: str | None = None) -> Config:
    """`profile` takes the place of the file's own."""
    override = {"profile": profile} if profile else {}
    if path is None:
        return parse_config(override)
    return load_part(path, lambda document: document | override)


def load_part(path: Path, choose: Callable[[dict[str, Any]], dict[str, Any]]) -> Config:
    with _naming(path):
        return parse_config(choose(_read(path)), path.parent)


def load_document(path: Path) -> dict[str, Any]:
    """The keys as they were typed, with every value as text."""
    with _naming(path):
        return _without_blanks(_read(path))


def _read(path: Path) -> dict[str, Any]:
    with path.open("rb") as file:
        return _parse_yaml(file.read(MAX_BYTES + 1))


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path and its permissions") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_config(document: dict[str, Any], folder: Path = Path()) -> Config:
    given = _without_blanks(document)
    source = given.get("source")
    if source is not None:
        types = registry.source_types()
        found = str(source.get("type", "")) if isinstance(source, dict) else ""
        name = found if found in types else found.lower()
        if name not in types:
            hint = _nearest(found, types) if found else ""
            raise InputError(f"source.type must be one of {', '.join(types)}{hint}")
        settings = registry.settings_class(name)
        given["source"] = _validate(settings, source | {"type": name}, folder, "source.")
    return _validate(Config, given, folder, "")


def json_schema() -> dict[str, Any]:
    """Every key, with those of each installed type of source."""
    schema = Config.model_json_schema()
    choices = []
    for name in registry.source_types():
        own = registry.settings_class(name).model_json_schema()
        schema["$defs"] |= own.pop("$defs", {})
        choices.append(own | {"required": ["type", *own.get("required", [])]})
    del schema["$defs"]["SourceSettings"]
    schema["properties"]["source"]["anyOf"] = [*choices, {"type": "null"}]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | schema


class _Loader(yaml.BaseLoader):
    """Leaves every scalar as text. The schema knows its type, so `device_id: 007` or `no` stays
    what was typed, and `24e9` is a number."""

    def construct_scalar(self, node: Any) -> Any:
        is_null = node.style is None and node.value in ("", "~", "null", "Null", "NULL")
        return None if is_null else node.value.strip() if node.style is None else node.value

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        mapping: dict[str, Any] = {}
        for key_node, value_node in node.value:
            key, line = key_node.value, key_node.start_mark.line + 1
            if not isinstance(key, str):
                raise InputError(f"line {line}: a key must be a plain word")
            if key in mapping:
                raise InputError(f"line {line}: {_shown(key)} is given twice; remove one")
            mapping[key] = self.construct_object(value_node, deep=True)
        merged = mapping.pop("<<", None)
        return (merged if isinstance(merged, dict) else {}) | mapping


def _parse_yaml(raw: bytes) -> dict[str, Any]:
    if len(raw) > MAX_BYTES:
        raise InputError(
            f"a config may have {MAX_BYTES >> 10} KiB at most; is this the right file?"
        )
    text = decode(raw).replace("\xa0", " ")
    try:
        _check_size(text)
        document = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        fix = (
            "indent with spaces" if "\\t" in str(error.problem) else "check its indents and quotes"
        )
        raise InputError(f"line {line} is not valid YAML: {error.problem}; {fix}") from None
    except yaml.YAMLError:
        raise InputError("this is not a text file; give a YAML config") from None
    if not isinstance(document, dict):
        raise InputError("it holds no `key: value` lines; see `vitalradar check-config --example`")
    return document


def _check_size(text: str) -> None:
    """Counts what aliases would expand to, before anything is built."""
    sizes: dict[str | None, int] = {}
    opened: list[tuple[str | None, int]] = []
    total = 0
    for event in yaml.parse(text, _Loader):
        _refuse_tag(event)
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, total))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = total - before
        total += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if len(opened) > MAX_DEPTH or total > MAX_VALUES:
            raise InputError(f"a config may nest {MAX_DEPTH} deep and hold {MAX_VALUES} values")


def _refuse_tag(event: Any) -> None:
    tag = getattr(event, "tag", None) or "!"
    if tag.startswith("!") and tag != "!":
        raise InputError(
            f"line {event.start_mark.line + 1}: tags such as {_shown(tag)} are not read; write the "
            "value itself, or for a secret name a file, as in mqtt.password_file"
        )


def _without_blanks(section: dict[str, Any]) -> dict[str, Any]:
    """A key with no value, such as a section whose lines are all commented out, is not given."""
    return {
        key: _without_blanks(value) if isinstance(value, dict) else value
        for key, value in section.items()
        if value is not None
    }


def _validate(model: type[Model], given: dict[str, Any], folder: Path, prefix: str) -> Model:
    try:
        return model.model_validate(given, context={"folder": folder})
    except ValidationError as failure:
        errors = sorted(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    error = errors[0]
    keys: list[str] = []
    owner: type[BaseModel] = model
    item = ""
    for part in map(str, error["loc"]):
        if keys and part.isdigit() and _section(owner, keys[-1]):
            item = f" (in item {int(part) + 1})"  # of a list of sections
            continue
        if keys:
            if not (section := _section(owner, keys[-1])):
                break  # the rest names a list's item, or one of the types that the key takes
            owner = section
        keys.append(part)
    key = prefix + ".".join(keys) or "the config"
    key += item * (error["type"] != "extra_forbidden")
    if error["type"] == "extra_forbidden":
        elsewhere = [f"{prefix}{path}" for path in _paths(model) if path.endswith(f".{keys[-1]}")]
        hint = f"; did you mean {elsewhere[0]}?" if elsewhere else ""
        if (meant := OTHER_NAMES.get(keys[-1].lower())) in owner.model_fields:
            hint = f"; did you mean {meant}?"
        hint = hint or _nearest(keys[-1], list(owner.model_fields), cutoff=0)
        raise InputError(f"unknown key {_shown(key)}{hint}")
    if error["type"] == "missing" and not isinstance(error["loc"][-1], int):
        raise InputError(f"{key} is missing; add it")
    if error["type"] == "value_error":
        raise InputError(f"{key.rstrip('.')} {error['ctx']['error']}")
    is_secret = "password" in key or (key.startswith("notify") and not key.endswith("_s"))
    value = "given wrongly" if is_secret else _shown(error["input"])
    allowed = _allowed(owner, keys[-1]) if keys and keys[-1] in owner.model_fields else error["msg"]
    raise InputError(f"{key} is {value}; it must be {allowed}")


def _section(model: type[BaseModel], key: str) -> type[BaseModel] | None:
    annotation = model.model_fields[key].annotation if key in model.model_fields else None
    for option in (annotation, *get_args(annotation)):
        if isinstance(option, type) and issubclass(option, BaseModel):
            return option
    return None


def _paths(model: type[BaseModel]) -> list[str]:
    paths = list(model.model_fields)
    for key in model.model_fields:
        if section := _section(model, key):
            paths += [f"{key}.{path}" for path in _paths(section)]
    return paths


def _allowed(owner: type[BaseModel], key: str) -> str:
    if section := _section(owner, key):
        is_list = get_origin(owner.model_fields[key].annotation) is tuple
        example = ", ".join(f"{name}: ..." for name in list(section.model_fields)[:2])
        most = owner.model_json_schema()["properties"][key].get("maxItems")
        return (
            f"a list of up to {most}, each like {{{example}}}"
            if is_list
            else "a section of `key: value` lines"
        )
    return describe(owner.model_json_schema()["properties"][key])


def describe(schema: dict[str, Any]) -> str:
    """What a key of this JSON Schema takes, in words."""
    schema = schema | schema.get("anyOf", [{}])[0]
    if "enum" in schema or "const" in schema:
        return "one of " + ", ".join(map(str, schema.get("enum") or [schema["const"]]))
    kind = schema.get("type")
    if kind == "array":
        count = f" of {len(schema['prefixItems'])}" if "prefixItems" in schema else ""
        return f"a list{count}, each " + describe(schema.get("items") or schema["prefixItems"][0])
    if kind in ("integer", "number"):
        words = {"minimum": "from", "exclusiveMinimum": "above", "maximum": "to"}
        words["exclusiveMaximum"] = "to below"
        limits = [f"{word} {schema[name]:.10g}" for name, word in words.items() if name in schema]
        limits += [f"in steps of {schema['multipleOf']}"] if "multipleOf" in schema else []
        return " ".join(["a whole number" if kind == "integer" else "a number", *limits])
    if "pattern" in schema:
        return str(re.split("[;.]", schema.get("description", schema["pattern"]))[0])
    if kind == "boolean":
        return "true or false"
    return "a path" if schema.get("format") == "path" else "some text"


def _nearest(word: str, valid: list[str], cutoff: float = 0.6) -> str:
    close = difflib.get_close_matches(word.lower()[:80], valid, 1, cutoff)
    return f"; did you mean {close[0]}?" if close else ""


def _shown(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
