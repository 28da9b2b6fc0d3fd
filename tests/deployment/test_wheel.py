"""Run by `make test-wheel`: the installed package, away from the checkout."""

import os
import site
import sys
import venv

import numpy as np
import pytest

from studies import ROOT, run, small_study, tables

pytestmark = pytest.mark.wheel

PLAIN = os.environ | {"PATH": os.defpath, "PYTHONPATH": ""}


def install(package, environment):
    """Make an environment with the package, and return its site-packages."""
    venv.create(environment)
    pip = [sys.executable, "-m", "pip", "--python", environment / "bin/python"]
    run([*pip, "install", "--no-deps", package], environment)
    # The dependencies are borrowed, which saves a download; a path line runs no .pth file
    # in turn, so the checkout's editable install stays out of sight.
    (packages,) = environment.glob("lib/python*/site-packages")
    (packages / "borrowed.pth").write_text(site.getsitepackages()[0])
    return packages


@pytest.fixture(scope="module")
def packages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run([sys.executable, "-m", "build", "--outdir", folder, ROOT], folder)
    (wheel,) = folder.glob("*.whl")
    return install(wheel, folder / "environment")


def test_an_installed_copy_designs_and_runs_studies(packages, tmp_path):
    python, lsig = (packages.parents[2] / "bin" / name for name in ("python", "lsig"))

    def call(*words):
        return run(words, tmp_path, environment=PLAIN)

    assert str(packages) in call(python, "-c", "import lsig; print(lsig.__file__)")
    assert "rule evaluate:" in call(lsig, "run", "--cores", "all", "--dry-run")
    call(lsig, "run", "--dry-run", "--configfile", "config/quick.yaml")
    np.save(tmp_path / "table.npy", np.random.default_rng(0).normal(size=(500, 4)) * [1, 1, 5, 1])
    call(lsig, "design", "table.npy", "-k", "1", "--sd", "1", "--out", "answer")
    assert (tmp_path / "answer/design.tsv").read_text().splitlines()[1].startswith("1\t2\t2\t")
    small_study(tmp_path, trials=1)
    call(lsig, "run", "--cores", "all", "--configfile", "study.yaml")
    assert "decay/information.tsv" in tables(tmp_path)


def test_an_install_from_git_has_the_files_of_the_wheel_and_runs(packages, tmp_path):
    def files(folder):
        found = [
            *folder.glob("lsig/**/*"),
            *folder.glob("lsig_core/**/*"),
            folder.parents[2] / "bin/lsig",
        ]
        kept = (each for each in found if each.is_file() and each.suffix != ".pyc")
        return {os.path.relpath(each, folder) for each in kept}

    ours = install(f"git+{ROOT.as_uri()}", tmp_path / "environment")
    assert files(ours) == files(packages)
    words = [ours.parents[2] / "bin/lsig", "run", "--cores", "all", "--dry-run"]
    assert "rule evaluate:" in run(words, tmp_path, environment=PLAIN)
