"""Checking a study's config against its schema."""

import re
from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator, ValidationError

from lsig_core.errors import InputError, located, unknown

NUMBER_OR_TRUTH = r"true|false|-?(0|[1-9]\d*)(\.\d*)?(e[+-]?\d+)?"
KINDS = {
    "integer": "a whole number",
    "number": "a number",
    "string": "text",
    "boolean": "true or false",
    "array": "a list, such as [a, b]",
    "object": "a set of keys and values",
    "null": "empty",
}


def check_syntax(path: str | Path) -> None:
    """Explain a fault that Snakemake's loader would crash on, and refuse a repeated key."""
    with located(path):
        try:
            pending = [yaml.compose(Path(path).read_text(encoding="utf-8-sig"))]
        except UnicodeDecodeError as error:
            line = 1 + error.object[: error.start].count(b"\n")
            raise InputError(f"line {line} is not UTF-8. Save the file as UTF-8.") from None
        except yaml.YAMLError as error:
            raise InputError(
                " ".join(str(error).replace('in "<unicode string>",', "at").split())
            ) from None
        for node in pending:
            if isinstance(node, yaml.MappingNode):
                keys = [key.value for key, _ in node.value]
                for place, (key, value) in enumerate(node.value):
                    if key.value in keys[:place]:
                        line = key.start_mark.line + 1
                        raise InputError(f"line {line} repeats the key {key.value!r}. Keep one.")
                    if value not in pending:
                        pending.append(value)


def checked(config: Mapping[str, Any], schema: Mapping[str, Any]) -> dict[str, Any]:
    """A copy with numbers converted and defaults filled in, or an error that names the key."""
    result: dict[str, Any] = _completed(dict(config), schema, schema)
    errors = Draft202012Validator(schema).iter_errors(result)
    # A misspelt key also causes a missing one, and is the more useful of the two to hear of.
    first = min(errors, key=lambda error: error.validator != "additionalProperties", default=None)
    if first is not None:
        key = ".".join(map(str, first.absolute_path))
        raise InputError(f"{key}: {_explain(first)}" if key else _explain(first))
    return result


def _completed(value: Any, rule: Mapping[str, Any], schema: Mapping[str, Any]) -> Any:
    if "$ref" in rule:
        rule = {**schema["$defs"][rule["$ref"].rpartition("/")[2]], **rule}
    kinds = _kinds(rule.get("type", []))
    if value is None and kinds == ["object"]:
        value = {}
    if isinstance(value, Mapping):
        known, other = rule.get("properties", {}), rule.get("additionalProperties")
        defaults = {key: deepcopy(sub["default"]) for key, sub in known.items() if "default" in sub}
        return {
            str(key): _completed(item, known.get(key) or other or {}, schema)
            for key, item in {**defaults, **value}.items()
        }
    if isinstance(value, list):
        return [_completed(item, rule.get("items", {}), schema) for item in value]
    return _scalar(value, kinds)


def _scalar(value: Any, kinds: list[str]) -> Any:
    """Convert text to the schema's type: YAML reads 1e4 as text, as --config does all values."""
    if isinstance(value, str) and "string" not in kinds:
        if "boolean" in kinds and value.lower() in ("true", "false"):
            return value.lower() == "true"
        if "integer" in kinds or "number" in kinds:
            try:
                value = int(value) if value.isdecimal() else float(value)
            except ValueError:
                return value
    if isinstance(value, float) and value.is_integer() and "integer" in kinds:
        return int(value)
    return value


def as_number(value: Any) -> Any:
    """A number or a truth value, if text reads as one. Anything else stays as it is."""
    if isinstance(value, list):
        return list(map(as_number, value))
    if not isinstance(value, str) or not re.fullmatch(NUMBER_OR_TRUTH, value, re.IGNORECASE):
        return value
    return _scalar(
        value, ["boolean", "number" if re.fullmatch(r"[^e]*\.\d*", value) else "integer"]
    )


def _kinds(declared: Any) -> list[str]:
    return [declared] if isinstance(declared, str) else list(declared)


def _explain(error: ValidationError) -> str:
    rule: Any = error.schema
    value: Any = error.instance
    match error.validator:
        case "additionalProperties":
            stray = next(key for key in value if key not in rule["properties"])
            return str(unknown("key", stray, rule["properties"]))
        case "type":
            kinds = _kinds(error.validator_value)
            wanted = " or ".join(KINDS[kind] for kind in kinds if kind != "null")
            hint = " Put it in quotes." if "string" in kinds else ""
            return f"must be {wanted}, not {value!r}.{hint}"
        case "minimum":
            return f"must be {error.validator_value} or more, not {value!r}."
        case "enum":
            return str(unknown("value", value, rule["enum"]))
        case "minItems" | "minProperties":
            return "must not be empty."
        case "uniqueItems":
            return f"lists an entry twice: {value!r}."
        case "pattern" | "not":
            return f"{value!r} is not allowed. {rule['description']}"
    return f"{error.message}."
