"""This module reads options from YAML, JSON, the Supervisor's options.json or the add-on's manifest.

No message quotes the file's text, since any line of it may hold a secret.
"""

import json
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, get_args

import yaml
from pydantic import ValidationError

from hems_forecast.core.errors import OptionsError
from hems_forecast.service.options import OptionGroup, Options, suggestion
from hems_forecast.sources.files.formats.text import read_text

MAX_BYTES = 256 * 1024
MAX_DEPTH = 12
MAX_VALUES = 20_000  # YAML aliases count as if they were written out.

_SUPERVISOR_FILE = "options.json"
_LOOKS_LIKE_AN_OPTION = re.compile(r"[a-z_ ]{1,30}")
_PROBLEMS = {
    "missing": "is missing: add it",
    "model_type": "must be a group of name: value lines",
    "list_type": "must be a list, with a dash before each entry",
    "too_long": "has more than {max_length} entries, which is the limit",
    "string_type": "must be text: put it in quotes",
    "string_too_long": "is longer than {max_length} characters",
    "bool_parsing": "must be true or false",
    "int_parsing": "must be a whole number",
    "float_parsing": "must be a number such as 52.5",
    "literal_error": "must be {expected}",
    "value_error": "{error}",
}


def read_options(path: Path) -> Options:
    """Paths in the file are taken from the file's own folder, wherever the command is run."""
    document = _parse(_read(path), path)
    if "slug" in document and "options" in document:
        document = _as_options(document["options"], path)
    if path.name == _SUPERVISOR_FILE and not document.get("data_dir"):
        document["data_dir"] = "."
    try:
        return Options.model_validate(document, context=path.absolute().parent)
    except ValidationError as error:
        # A misspelt option also shows up as a missing one; the misspelling is the cause.
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        raise OptionsError(f"In {path}, {_explain(first, document)}.") from None


def _read(path: Path) -> str:
    if not path.is_file():
        raise OptionsError(f"There is no options file {path}: check the path after --config.")
    if path.stat().st_size > MAX_BYTES:
        raise OptionsError(f"{path} is over {MAX_BYTES // 1024} kB, too large for options: check the path.")
    return read_text(path)


def _parse(text: str, path: Path) -> dict[str, Any]:
    try:
        text = _json_as_yaml(_unpasted(text))
        _check_limits(text)
        document = yaml.load(text, _Loader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        where = f"line {mark.line + 1} of {path}" if mark else path
        raise OptionsError(
            f"Cannot read {where} as YAML or JSON: indent with spaces, close brackets and quotes, "
            "and put values with special characters in quotes."
        ) from None
    except _OverLimitError as error:
        raise OptionsError(f"In {path}, {error}.") from None
    return _as_options(document, path)


def _as_options(document: Any, path: Path) -> dict[str, Any]:
    if not isinstance(document, dict | None):
        raise OptionsError(f"{path} must hold options as name: value lines, such as timezone: Europe/Berlin.")
    return document or {}


class _OverLimitError(Exception):
    pass


def _unpasted(text: str) -> str:
    """Without what a copy from a web page brings along: code fences, // comments and no-break spaces."""
    text = re.sub(r"(?m)^(```\w*\s*?|[ \t]*//.*)$", "", text)
    return re.sub(r'(?m)^[-\xa0 ]*("?\w+"?\xa0*:\xa0*)?', lambda found: found[0].replace("\xa0", " "), text)


def _json_as_yaml(text: str) -> str:
    """JSON is YAML but for its tabs and its escaped surrogate pairs."""
    try:
        json.loads(text)
    except (ValueError, RecursionError):
        return text
    pair = r"(?<!\\)\\u[dD][89abAB]\w\w\\u[dD][c-fC-F]\w\w"
    return re.sub(pair, lambda found: json.loads(f'"{found[0]}"'), text.replace("\t", " "))


def _check_limits(text: str) -> None:
    """Measure the document before building it."""
    values, sizes = 0, dict[str | None, int]()
    opened: list[tuple[str | None, int]] = []
    for event in yaml.parse(text, yaml.SafeLoader):
        values += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, values))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = values - before
        if len(opened) > MAX_DEPTH or values > MAX_VALUES:
            raise _OverLimitError(f"options may nest {MAX_DEPTH} deep and hold {MAX_VALUES:,} values at most")


class _Loader(yaml.SafeLoader):
    """Leaves values as text for the schema to convert, so NO stays Norway and a password 0123 stays 0123."""

    yaml_implicit_resolvers = {  # noqa: RUF012
        first: [(tag, pattern) for tag, pattern in resolvers if tag.endswith((":null", ":merge"))]
        for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
    }

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if (name := _option_name(key.value)) in seen:
                line = key.start_mark.line + 1
                raise _OverLimitError(f"line {line} sets {_safe(name)} a second time: keep one of them")
            seen.add(name)
        return {_option_name(key): value for key, value in super().construct_mapping(node, deep).items()}

    def construct_undefined(self, node: yaml.Node) -> Any:
        line = node.start_mark.line + 1
        raise _OverLimitError(
            f"line {line} has a tag such as !secret, which only Home Assistant resolves: "
            "write the value itself, in quotes"
        )


_Loader.add_constructor(None, _Loader.construct_undefined)


def _option_name(key: Any) -> str:
    return str(key).strip().lower().replace("-", "_")


def _safe(name: str) -> str:
    """A missing space, as in {password:abc}, turns a secret into an option's name."""
    start = _LOOKS_LIKE_AN_OPTION.match(name)
    return name if start and start[0] == name else f"{start[0] if start else ''}…"


def _explain(error: Mapping[str, Any], document: dict[str, Any]) -> str:
    location, context = error["loc"], error.get("ctx", {})
    if error["type"] == "extra_forbidden":
        return _unknown_option(location, error["input"])
    if error["type"] == "string_pattern_mismatch":
        example = (
            "http://homeassistant.local:8123" if location[-1] == "url" else "192.168.1.5 or broker.local"
        )
        problem = f"must be like {example}, with nothing more"
    else:
        plain = re.sub("^Input should", "must", error["msg"]).replace("{", "{{").replace("}", "}}")
        problem = _PROBLEMS.get(error["type"], plain).format(**context)
    if error["type"] == "literal_error":
        problem += suggestion(str(error["input"]), re.findall("'(.*?)'", context["expected"]))
    return f"option {_path(location)}{_which_load(location, document)} {problem}" if location else problem


def _unknown_option(location: tuple[int | str, ...], value: Any) -> str:
    *group, name = location
    section = _section_at(group)
    known = list(section.model_fields)
    elsewhere = [
        f"{outer}.{name}"
        for outer in Options.model_fields
        if name in getattr(_section_at([outer]), "model_fields", ())
    ]
    hint = suggestion(str(name), known) or (f" (did you mean {elsewhere[0]}?)" if elsewhere else "")
    # A comma in an unquoted password leaves the rest of it as a name with no value.
    shown = _safe(str(name)) if value is not None else "…"
    return f"there is no option {_path((*group, shown))}{hint}: the choices there are {', '.join(known)}"


def _section_at(location: Iterable[int | str]) -> type[OptionGroup]:
    section: Any = Options
    for part in location:
        section = get_args(section)[0] if isinstance(part, int) else section.model_fields[part].annotation
    return get_args(section)[0] if get_args(section) else section


def _path(location: tuple[int | str, ...]) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")


def _which_load(location: tuple[Any, ...], document: dict[str, Any]) -> str:
    load = document["loads"][location[1]] if location[0] == "loads" and len(location) > 1 else None
    name = load.get("name") if isinstance(load, dict) else None
    return f" (load {name[:40]!r})" if isinstance(name, str) else ""
