"""Small pieces of the sentences in a report."""

from collections.abc import Iterable

from lsig.pipeline.result import Result


def with_unit(text: str, unit: str) -> str:
    return f"{text} {unit}" if unit else text


def joined(parts: Iterable[str]) -> str:
    *others, last = parts
    return f"{', '.join(others)} and {last}" if others else last


def noun(result: Result) -> str:
    """What a pick is called. Groups go by the name of their column, if that is a plain word."""
    groups = result.question.limits.groups
    if groups is None:
        return "measurement"
    is_word = isinstance(groups, str) and groups.isalpha() and groups[-1] not in "shxy"
    return groups.lower() if is_word and result.decisions else "group"


def subject(result: Result) -> str:
    size = len(result.estimates)
    return f"This {noun(result)}" if size == 1 else f"These {size} {noun(result)}s"
