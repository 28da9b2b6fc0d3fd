"""Snakemake on the host and jobs in an image, against a stand-in for Apptainer."""

import hashlib
import json
import platform
import re
import shlex
import shutil

import pytest
import snakemake

import lsig
from stand_ins import with_stand_in
from studies import ROOT, command, edited, run, small_study

TARGET = "results/decay/work/designs/random/0.npz"


@pytest.fixture
def packages(tmp_path):
    """The image's packages. Its lsig starts as a copy of the workflow's."""
    folder = tmp_path / "image"
    shutil.copytree(ROOT / "workflow/lib", folder)
    shutil.copytree(ROOT / "src", folder, dirs_exist_ok=True)
    return folder


@pytest.fixture
def study(tmp_path, packages):
    folder = small_study(tmp_path / "study", container="lsig.sif")
    (folder / "lsig.sif").write_text(json.dumps({"packages": [str(packages)]}))
    return folder


@pytest.fixture
def launch(tmp_path, study):
    environment = with_stand_in("apptainer", tmp_path)

    def output(*arguments, succeeds=True):
        words = command(TARGET, "--cores", "1", "--sdm", "apptainer", *arguments)
        ran_before = (study / "results/decay").exists()
        text = run(words, study, environment=environment, succeeds=succeeds)
        if not (succeeds or ran_before):
            assert "lsig: error:" in text
            assert "Traceback" not in text
            assert not (study / "results/decay").exists()
        return text

    return output


@pytest.mark.slow
def test_jobs_run_in_an_image_that_matches_and_notice_when_it_is_replaced(launch, study, packages):
    launch()
    assert re.search("lsig.sif .*select_design.py", (study / "calls").read_text())
    assert "Nothing to be done" in launch()
    (study / TARGET).unlink()
    with edited(packages / "lsig/search/greedy.py"):
        output = launch(succeeds=False)
    assert "lsig.sif: the image's lsig differs from the workflow's in lsig," in output


def test_without_apptainer_the_image_is_not_needed(study):
    (study / "lsig.sif").unlink()
    run(command(TARGET, "--cores", "1"), study)
    assert (study / TARGET).exists()


def test_a_snakemake_that_cannot_read_the_jobs_is_named_before_any_starts(launch, packages):
    # Like the real one, it lacks the module where later releases keep a job's classes.
    (packages / "snakemake").mkdir()
    (packages / "snakemake/__init__.py").write_text('__version__ = "9.14.8"')
    output = launch(succeeds=False)
    python = platform.python_version()
    assert f"the image (Snakemake 9.14.8, Python {python}) cannot read the jobs" in output
    assert f"this host (Snakemake {snakemake.__version__}, Python {python})" in output
    assert f"pip install -r {shlex.quote(str(ROOT / 'envs/requirements.txt'))}" in output


def test_another_snakemake_that_reads_the_jobs_is_accepted(launch, packages):
    (packages / "sitecustomize.py").write_text("import snakemake; snakemake.__version__ = '9.99.0'")
    launch("--until", "check_image")


def test_another_release_of_lsig_is_named(launch, packages):
    (packages / "lsig_core/version.py").write_text('__version__ = "0.0.7"')
    output = launch(succeeds=False)
    assert "the image has lsig 0.0.7 " in output
    assert f"the workflow has lsig {lsig.__version__} " in output


@pytest.mark.slow
def test_other_code_is_refused_and_the_advised_bind_works(launch, study, packages):
    with (packages / "lsig/study/jobs/job.py").open("a") as file:
        file.write("raise RuntimeError('old code')\n")
    advice = re.search(r"with (--apptainer-args .*)\.$", launch(succeeds=False), re.MULTILINE)
    launch(*shlex.split(advice[1]))
    assert (study / TARGET).exists()


@pytest.mark.slow
def test_an_image_that_cannot_import_lsig(launch, packages):
    (packages / "threadpoolctl.py").write_text("raise ImportError('a broken install')")
    assert "cannot import lsig: ImportError('a broken install')" in launch(succeeds=False)


@pytest.mark.slow
def test_a_remote_image_is_checked_in_snakemakes_copy_and_a_dry_run_fetches_none(
    launch, study, packages
):
    address = "docker://localhost/lsig"
    small_study(study, container=address)
    (packages / "lsig_core/version.py").write_text('__version__ = "0.0.7"')
    launch("--dry-run")
    assert not (study / "calls").exists()
    copy = f".snakemake/singularity/{hashlib.md5(address.encode()).hexdigest()}.simg"
    (study / copy).parent.mkdir(parents=True, exist_ok=True)
    (study / "lsig.sif").rename(study / copy)
    assert f"{address}: the image has lsig 0.0.7" in launch(succeeds=False)
