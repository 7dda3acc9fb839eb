"""Reads the configuration, and says where and why it is wrong."""

import re
import tomllib
from collections import Counter
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from blindtrack.config.models import Config
from blindtrack.errors import InputError
from blindtrack.formats.text import quoted, read_text

LIMIT_MIB = 1
_MAX_PROBLEMS = 4

Place = tuple[str | int, ...]  # Names of tables and of a key. A number counts repeats of a table.
Model = TypeVar("Model", bound=BaseModel)

_CAUSES = {
    "float_type": "must be a number",
    "finite_number": "must be a finite number",
    "int_type": "must be a whole number",
    "bool_type": "must be true or false",
    "string_type": "must be text in quotes",
    "path_type": "must be a file name in quotes",
    "model_type": "must be a table",
    "dict_type": "must be a table",
    "list_type": "must be headed by double brackets, as in [[schedule]] and [[target.thrust]]",
    "too_long": "must have at most {max_length} entries",
    "too_short": "must have at least {min_length} entries",
    "string_too_short": "must hold some text",
    "string_too_long": "must be at most {max_length} characters long",
    "literal_error": "must be {expected}",
    "greater_than": "must be more than {gt:.10g}",
    "greater_than_equal": "must be at least {ge:.10g}",
    "less_than": "must be less than {lt:.10g}",
    "less_than_equal": "must be at most {le:.10g}",
}
_SYNTAX_HINTS = {
    r"[\u201c\u201d\u201e\u2018\u2019]": "use straight quotes",
    r"=\s*[+-]?\d+,\d": "decimals take a point",
    r'=\s*"[^"]*\\': "write a path with / or in 'single quotes'",
    r"=\s*(?i:true|false|yes|no|on|off)\b": "write true or false",
    r"=\s*[A-Za-z/.~]": "text needs quotes",
}


def load_config(path: Path) -> Config:
    return parse_config(read_text(path, LIMIT_MIB), path)


def parse_config(text: str, path: Path) -> Config:
    return parse_model(Config, text, path)


def load_model(model: type[Model], path: Path) -> Model:
    """Any TOML file whose tables are the fields of `model`, such as a scenario."""
    return parse_model(model, read_text(path, LIMIT_MIB), path)


def parse_model(model: type[Model], text: str, path: Path) -> Model:
    """Paths in the text are taken relative to the folder of `path`."""
    tables = _parse_toml(text, path)
    try:
        return model.model_validate(tables, context={"folder": path.parent})
    except ValidationError as error:
        raise _refusal(model, error.errors(), text, path) from None
    except RuntimeError:  # What Path.expanduser raises.
        raise InputError("a path starts with ~ and the name of an unknown user", path) from None


def models_by_table(model: type[BaseModel] = Config, prefix: str = "") -> dict[str, type[BaseModel]]:
    """An inner table has a dotted name, such as "target.state"."""
    found: dict[str, type[BaseModel]] = {}
    for name, field in model.model_fields.items():
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                found |= {prefix + name: kind} | models_by_table(kind, f"{prefix}{name}.")
    return found


def keys_by_table(root: type[BaseModel] = Config) -> dict[str, list[str]]:
    return {name: list(model.model_fields) for name, model in models_by_table(root).items()}


def _parse_toml(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("not valid TOML: it is nested too deeply", path) from None
    except ValueError as error:
        cause, _, place = str(error).partition(" (at ")
        lines = text.rstrip().split("\n")
        number = min(int(at[1]), len(lines)) if (at := re.match(r"line (\d+)", place)) else len(lines)
        line = re.sub(r"://.*", "://...", lines[number - 1].strip())  # A URL may hold a password.
        if cause.startswith("Cannot"):
            cause = "it is given twice"
        else:
            cause = next((hint for sign, hint in _SYNTAX_HINTS.items() if re.search(sign, line[:200])), cause)
        raise InputError(f"{quoted(line)} is not valid TOML: {cause[:1].lower()}{cause[1:]}", path, number) from None


def _refusal(root: type[BaseModel], problems: list[ErrorDetails], text: str, path: Path) -> InputError:
    """A misspelt key also leaves the right one missing, so unknown keys are told alone."""
    unknown = [problem for problem in problems if problem["type"] == "extra_forbidden"]
    by_key = {_place(root, problem["loc"]): problem for problem in reversed((unknown or problems)[:100])}
    told = [(_line_of(key, text), _cause(root, key, by_key[key])) for key in list(reversed(by_key))[:_MAX_PROBLEMS]]
    causes = [told[0][1], *(f"line {line}: {cause}" if line else cause for line, cause in told[1:])]
    if len(by_key) > len(told):
        causes.append("and more")
    return InputError("; ".join(causes), path, told[0][0])


def _place(root: type[BaseModel], location: Place) -> Place:
    """Without what pydantic adds after the key."""
    tables = models_by_table(root)
    ends = (end for end in range(1, len(location) + 1) if _dotted(location[:end]) not in tables)
    return location[: next(ends, len(location))]


def _dotted(place: Place) -> str:
    return ".".join(part for part in place if isinstance(part, str))


def _cause(root: type[BaseModel], key: Place, problem: ErrorDetails) -> str:
    name = f"[{_dotted(key)}]" if key else ""
    if key and _dotted(key) not in models_by_table(root):
        name = f"[{_dotted(key[:-1])}] {key[-1]}".removeprefix("[] ")
    kind, value = problem["type"], problem["input"]
    if kind == "extra_forbidden":
        return _unknown(root, key, is_table=isinstance(value, dict))
    if kind == "missing":
        return f"{name} is missing"
    if kind not in _CAUSES:
        return f"{name} {problem['msg'].removeprefix('Value error, ')}".strip()
    return f"{name} {_CAUSES[kind].format(**problem.get('ctx', {}))}, not {_shown(value)}"


def _shown(value: object) -> str:
    if isinstance(value, str):
        value = re.sub(r"://.*", "://...", value)
        return f"the text {quoted(value)}"
    if isinstance(value, int) and value.bit_length() > 64:
        return "a number so large"
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "a table"
    return str(value).lower()


def _unknown(root: type[BaseModel], key: Place, is_table: bool) -> str:
    tables, within, word = keys_by_table(root), _dotted(key[:-1]), str(key[-1])[:60]
    if is_table:
        name = f"{within}.{word}" if within else word
        inner = [table for table in tables if table.endswith(f".{word}")]
        hint = _suggestion(inner[0] if inner else name, list(tables), "[{}]")
        return f"unknown table [{name}]" + (hint or f" ({', '.join(tables)} exist)")
    cause = f"unknown key {word} " + (f"in [{within}]" if within else "above the first table")
    if home := next((table for table, keys in tables.items() if word in keys), None):
        return f"{cause} (it belongs in [{home}])"
    return cause + _suggestion(word, tables.get(within, []), "{}")


def _suggestion(word: str, known: list[str], form: str) -> str:
    close = [name for name in known if name.startswith(word.lower())] or get_close_matches(word.lower(), known, 1)
    return f" (did you mean {form.format(close[0])}?)" if close else ""


def _line_of(key: Place, text: str) -> int | None:
    """Where the key is set, or else where its table starts. The TOML parser keeps no positions."""
    table: Place = ()
    table_line = None
    repeats: Counter[Place] = Counter()
    for number, line in enumerate(text.split("\n"), 1):
        is_header = line.lstrip().startswith("[")
        names = tuple(part.strip(" \t[]\"'") for part in line.partition("#")[0].partition("=")[0].split("."))
        if is_header:
            outer = (names[0], repeats[names[:1]] - 1) if len(names) > 1 and repeats[names[:1]] else names[:1]
            table = (*outer, *names[1:])
            if line.lstrip().startswith("[["):
                repeats[table] += 1
                table = (*table, repeats[table] - 1)
        here = table if is_header else table + names
        if key and here[: len(key)] == key:
            return number
        if here == key[: len(here)]:
            table_line = number
    return table_line
