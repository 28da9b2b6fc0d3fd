"""Run by `make test-wheel`: the installed package, away from the checkout."""

import os
import site
import sys
import venv

import numpy as np
import pytest

from studies import ROOT, run, small_study, tables

pytestmark = pytest.mark.wheel


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_designs_and_runs_studies(route, tmp_path):
    if route == "wheel":
        run([sys.executable, "-m", "build", "--outdir", tmp_path, ROOT], tmp_path)
        (package,) = tmp_path.glob("*.whl")
    else:
        package = f"git+{ROOT.as_uri()}"
    environment = tmp_path / "environment"
    venv.create(environment)
    python, lsig = environment / "bin/python", environment / "bin/lsig"
    run(
        [sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", package], tmp_path
    )
    # The dependencies are borrowed, which saves a download; a path line runs no .pth file
    # in turn, so the checkout's editable install stays out of sight.
    (packages,) = environment.glob("lib/python*/site-packages")
    (packages / "borrowed.pth").write_text(site.getsitepackages()[0])

    folder = tmp_path / "empty"
    folder.mkdir()
    plain = os.environ | {"PATH": os.defpath, "PYTHONPATH": ""}

    def call(*words):
        return run(words, folder, environment=plain)

    assert str(packages) in call(python, "-c", "import lsig; print(lsig.__file__)")
    assert "evaluate_design" in call(lsig, "run", "--cores", "all", "--dry-run")
    call(lsig, "run", "--dry-run", "--configfile", "config/quick.yaml")
    np.save(folder / "table.npy", np.random.default_rng(0).normal(size=(500, 4)) * [1, 1, 5, 1])
    call(lsig, "design", "table.npy", "-k", "1", "--sd", "1", "--out", "answer")
    assert (folder / "answer/design.tsv").read_text().splitlines()[1].startswith("1\t2\t2\t")
    small_study(folder, trials=1)
    call(lsig, "run", "--cores", "all", "--configfile", "study.yaml")
    assert "decay/information.tsv" in tables(folder)
