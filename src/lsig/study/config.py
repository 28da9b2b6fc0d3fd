"""The config keys that the toolkit adds to the paper's."""

from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

import yaml

from lsig.campaign.simulation import Rounds
from lsig.inference.update import Updating
from lsig.options import Option, declared
from lsig.pipeline.question import OPTIONS, EvaluationOptions
from lsig.readers.options import ReadOptions


def with_options(schema: Mapping[str, Any]) -> dict[str, Any]:
    """The paper's schema, with the keys of `schema.yaml` and one for each declared option."""
    result = deepcopy(dict(schema))
    more = yaml.safe_load(Path(__file__).with_name("schema.yaml").read_text(encoding="utf-8"))
    result["$defs"]["model"]["properties"] |= more.pop("model")
    result["$defs"] |= more
    places = {
        "model": (*OPTIONS, Updating, ReadOptions),
        "campaign": (Rounds,),
        "evaluation": (EvaluationOptions,),
        "read": (ReadOptions,),
    }
    for place, groups in places.items():
        options = declared(*groups).items()
        keys = {name: _rule(option) for name, (option, _) in options if option.kind != "values"}
        result["$defs"][place].setdefault("properties", {}).update(keys)
    return result


def _rule(option: Option) -> dict[str, Any]:
    # Over ranges, a candidate is a list of coordinates.
    name = {
        "type": ["string", "number", "array"],
        "items": {"type": ["string", "number", "boolean"]},
    }
    count = {"type": "integer", "minimum": option.least}
    rules: dict[str, dict[str, Any]] = {
        "switch": {"type": "boolean"},
        "text": {"enum": list(option.choices)} if option.choices else {"type": "string"},
        "count": count,
        "counts": {"type": "array", "items": count},
        "number": {"type": "number", "minimum": 0},
        "positive": {"type": "number", "minimum": 0},
        "names": {"type": name["type"] if option.single else "array", "items": name},
        "pairs": {"type": "object", "additionalProperties": {"type": "string"}},
        "labels": {"type": ["string", "array", "object"]},
        "quota": {"type": ["string", "array", "object", "integer"]},
        "designs": {
            "type": "array",
            "items": {"type": ["array", "string", "number"], "items": name},
        },
    }
    return rules[option.kind]
