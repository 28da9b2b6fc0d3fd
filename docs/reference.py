"""Write `toolkit/reference.md` from the docstrings of the toolkit's public names."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import lsig

PAGE = Path(__file__).with_name("toolkit") / "reference.md"
OPENING = """# Reference

Every public name of `lsig`, as `help()` shows it. The examples assume `import lsig`,
`import numpy as np` and `from scipy import stats`, and the tests run them. The
[glossary](../glossary.md) has the terms. `python docs/reference.py` writes this page.
"""
SECTIONS = {
    "Models": """Model Model.from_function Model.from_ensemble Model.given Model.replace
        Model.simulate Ensemble Ensemble.split Range Levels tabulate inspect Inspection
        models.epidemic models.spatial_poisson models.linear_gaussian""",
    "Noise": """Gaussian LogNormal Poisson Binomial NegativeBinomial Distribution Censored Included
        Noise""",
    "Choosing and valuing": "design select information ceiling posterior_scores",
    "Learning from data": """Experiment Experiment.next Experiment.observe Experiment.samples
        Experiment.summary campaigns""",
    "Results": """Answer Answer.findings Answer.to_frame Answer.errors_frame Answer.decision_frame
        Answer.runs Answer.save Design Estimate Error DecisionValue Ceiling Scores""",
    "Errors and warnings": "InputError LsigWarning",
}
NAMES = [name for names in SECTIONS.values() for name in names.split()]
LISTS = ("Parameters", "Attributes", "Warns", "Raises", "Returns")


def public(name: str) -> Any:
    """The class, function or method with a dotted name under `lsig`."""
    found = lsig
    for part in name.split("."):
        found = getattr(found, part)
    return found


def call(name: str) -> str:
    """How a name is called, without annotations. Results and errors are only named."""
    unbuilt = [*SECTIONS["Results"].split(), *SECTIONS["Errors and warnings"].split(), "Inspection"]
    if name in unbuilt and inspect.isclass(public(name)):
        return name
    arguments = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(public(name)).parameters.values()
        if each.name != "self"
    ]
    return f"{name}{inspect.Signature(arguments)}"


def markdown(docstring: str) -> Iterator[str]:
    """The paragraphs of a numpydoc docstring, as Markdown."""
    summary, *sections = re.split(r"^(\w[\w ]*)\n-{3,}\n", docstring, flags=re.MULTILINE)
    yield from paragraphs(summary)
    for title, text in zip(sections[::2], sections[1::2], strict=True):
        yield f"**{title}**"
        yield from [entries(text)] if title in LISTS else paragraphs(text)


def paragraphs(text: str) -> Iterator[str]:
    """Prose as it is, with examples and indented formulas as blocks."""
    for part in filter(str.strip, text.strip("\n").split("\n\n")):
        if part.startswith((">>>", "    ")):
            yield f"```{'pycon' if part[0] == '>' else 'text'}\n{part}\n```"
        else:
            yield part.replace("``", "`")


def entries(text: str) -> str:
    """A numpydoc list of names, each with its indented description, as a bulleted list."""
    lines = []
    for entry in re.split(r"\n(?=\S)", text.strip()):
        head, _, description = entry.partition("\n")
        name, _, kind = head.partition(" : ")
        words = " ".join(description.split()).replace("``", "`")
        lines.append(f"- `{name}`" + f" ({kind})" * bool(kind) + f": {words}" * bool(words))
    return "\n".join(lines)


def page() -> str:
    """The whole reference."""
    parts = [OPENING.rstrip()]
    for title, names in SECTIONS.items():
        parts.append(f"## {title}")
        for name in names.split():
            parts += [f"### `lsig.{name}`"] + [f"`{call(name)}`"] * (call(name) != name)
            parts += markdown(inspect.getdoc(public(name)) or "")
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
