"""Run by `make test-conda`, which needs conda and fetches the environment's packages."""

import shutil

import pytest

from studies import MODEL, small_study, snakemake, tables

pytestmark = pytest.mark.conda


def test_jobs_in_condas_environment_give_the_native_tables(tmp_path):
    assert shutil.which("conda"), "install conda, as Miniforge does"
    native = small_study(tmp_path / "native", trials=1)
    snakemake(native, "--cores", "2")
    telling = MODEL + "import sys\nprint(sys.prefix, file=open('pythons', 'a'))\n"
    folder = small_study(tmp_path / "study", telling, trials=1)
    snakemake(folder, "--cores", "2", "--sdm", "conda")
    assert tables(folder) == tables(native)
    (python,) = folder.glob(".snakemake/conda/*/bin/python")
    assert str(python.parents[1]) in (folder / "pythons").read_text().splitlines()
