"""Which group or region each candidate is in."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lsig.checks import Array
from lsig.errors import InputError, listing, unknown
from lsig.names import in_candidate_order, labelled, labels


def labelling(
    names: Sequence[Any], properties: Mapping[str, Array], given: Any, what: str
) -> Array:
    """Return each candidate's label as text, from a list, a property or a pattern of names."""
    if not isinstance(given, str):
        keys, values = labelled(given)
        found = in_candidate_order(what, keys, np.array(values, dtype=object), names)
    elif known := [name for name in properties if name.lower() == given.lower()]:
        found = properties[known[0]]
        _check_spelling(np.unique(found).astype(str).tolist(), what)
    elif "(" in given:
        return _by_pattern(labels(names), given, what)
    else:
        error = unknown("column", given, properties)
        raise InputError(
            f"{what}: {error} Or give a pattern with the part that names it in brackets, such as "
            "'(*)_*'."
        )
    texts = [f"{each:.15g}" if isinstance(each, float) else str(each) for each in found.tolist()]
    if blank := [
        name for name, text in zip(names, texts, strict=True) if text in ("", "nan", "None", "<NA>")
    ]:
        raise InputError(f"{what}: {listing(blank)} has no label. Give each candidate one.")
    return np.array(texts)


def _check_spelling(distinct: list[str], what: str) -> None:
    """Raise `InputError` if two labels differ only in spelling, as a slip in typing makes."""
    seen: dict[str, str] = {}
    for label in distinct:
        plain = " ".join(unicodedata.normalize("NFKC", label).split()).rstrip(".")
        plain = plain.casefold() if len(plain) > 2 else plain
        if seen.setdefault(plain, label) != label:
            raise InputError(
                f"{what}: {listing([seen[plain], label])} differ only in spelling. Make them the "
                "same, or tell them apart."
            )


def _by_pattern(names: list[str], pattern: str, what: str) -> Array:
    """Return the bracketed part of each name. A name that does not fit is its own label."""
    if re.search(r"[\\^$+|]|\.\*|\.\?|\(\?", pattern):
        expression = pattern
    else:
        wild = {"*": ".*", "?": ".", "(": "(", ")": ")"}
        expression = "".join(wild.get(each) or re.escape(each) for each in pattern) + "$"
    try:
        fits = list(map(re.compile(expression).match, names))
        found = ["_".join(filter(None, fit.groups())) if fit else "" for fit in fits]
    except re.error as error:
        raise InputError(f"{what}: {pattern!r} is no pattern ({error}).") from None
    if not any(found):
        raise InputError(f"{what}: {pattern!r} fits none of the names {listing(names, 3)}.")
    return np.array([label or name for label, name in zip(found, names, strict=True)])
