"""Every public name is in the reference, with an example that runs."""

import ast
import doctest
import inspect
import re
import runpy
from collections import Counter

import numpy as np
import pytest
from scipy import stats

import lsig
from studies import ROOT

REFERENCE = runpy.run_path(str(ROOT / "docs/reference.py"))
TREES = {path: ast.parse(path.read_text()) for path in (ROOT / "src/lsig").rglob("*.py")}


@pytest.mark.filterwarnings("error::lsig.LsigWarning")
@pytest.mark.parametrize("name", REFERENCE["NAMES"])
def test_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, scope = (
        inspect.getdoc(REFERENCE["public"](name)),
        {"lsig": lsig, "np": np, "stats": stats},
    )
    example = doctest.DocTestParser().get_doctest(text, scope, name, None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert failed == 0 < attempted


def test_the_page_is_current_and_has_every_public_name():
    assert {*lsig.__all__} - {*REFERENCE["NAMES"]} == {"__version__", "models"}
    assert REFERENCE["PAGE"].read_text("utf-8") == REFERENCE["page"](), "Run docs/reference.py."


def test_no_two_classes_share_a_name():
    nodes = (node for tree in TREES.values() for node in tree.body)
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_no_docstring_leans_on_the_one_before_it():
    texts = (
        (path.name, node.value)
        for path, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    )
    leaning = re.compile(r"Likewise\b|The same( for\b| with\b|[,.])|As `\w+`,|The inverse\.")
    assert [each for each in texts if leaning.match(each[1])] == []
