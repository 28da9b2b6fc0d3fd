"""Run by `make test-wheel`: the workflow as a module from a source that is not a local path."""

import os
import re
import shutil
import site
import threading
import venv
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

import lsig
from stand_ins import with_stand_in
from studies import MODEL, ROOT, run, small_study, snakemake, tables

pytestmark = pytest.mark.wheel

# What snakedeploy writes for a Git host. Git is told to look on this disk instead.
HOSTED = 'github("lab/lsig", path="workflow/Snakefile", tag="{}", host="localhost")'
SNAKEFILE = """
configfile: "config/config.yaml"

module lsig:
    snakefile:
        {}
    config:
        config

use rule * from lsig
"""


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as the tag "now", then a commit with an edit, then a release."""
    root = tmp_path_factory.mktemp("host") / "lab/lsig"
    for name in run(["git", "ls-files", "-co", "--exclude-standard"], ROOT).splitlines():
        if (ROOT / name).is_file():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, root / name)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@localhost"]
    run([*git, "init"], root)
    for tag, name, addition in (
        ("now", "README.md", ""),
        ("edited", "workflow/lib/lsig_core/streams.py", "EDITED = True\n"),
        ("next", "workflow/lib/lsig_core/version.py", None),
    ):
        text = (root / name).read_text()
        changed = text.replace(lsig.__version__, "99.0") if addition is None else text + addition
        (root / name).write_text(changed)
        for step in (["add", "--all"], ["commit", "--message", tag], ["tag", tag]):
            run([*git, *step], root)
    run([*git, "checkout", "now"], root)
    return root


class Host:
    """A Python with Snakemake and lsig's dependencies, but no lsig."""

    def __init__(self, folder, repository):
        venv.create(folder, symlinks=True)
        self.python = folder / "bin/python"
        (packages,) = folder.glob("lib/python*/site-packages")
        # A path line runs no .pth file in turn, so the editable install cannot be imported.
        (packages / "borrowed.pth").write_text(site.getsitepackages()[0])
        self.environment = os.environ | {
            "PATH": os.defpath,
            "PYTHONPATH": "",
            "XDG_CACHE_HOME": str(folder / "cache"),
            "GITHUB_TOKEN": "",
            "GIT_CONFIG_COUNT": "1",
            "GIT_CONFIG_KEY_0": f"url.{repository.parents[1].as_uri()}/.insteadOf",
            "GIT_CONFIG_VALUE_0": "https://localhost/",
        }

    def snakemake(self, folder, *arguments, succeeds=True, environment=None):
        words = [self.python, "-m", "snakemake", "--cores", "2", *arguments]
        output = run(words, folder, succeeds=succeeds, environment=environment or self.environment)
        assert "Traceback" not in output
        return output

    def follow(self, output, folder):
        """Run the command that a message ends with."""
        line = re.search(r"[Rr]un:\n  (.*)", output)[1]
        run(["sh", "-c", line], folder, environment=self.environment)


def deploy(folder, source):
    for name in ("config", "profiles"):
        shutil.copytree(ROOT / name, folder / name, dirs_exist_ok=True)
    (folder / "workflow").mkdir(exist_ok=True)
    (folder / "workflow/Snakefile").write_text(SNAKEFILE.format(source))
    return folder


@pytest.fixture(scope="module")
def host(tmp_path_factory, repository):
    """After the user has done what the first message says."""
    host = Host(tmp_path_factory.mktemp("python"), repository)
    folder = deploy(tmp_path_factory.mktemp("first"), HOSTED.format("now"))
    output = host.snakemake(folder, succeeds=False)
    assert "Snakemake's Python has no module 'lsig_core'" in output
    assert f"{host.python} -m pip install git+https://localhost/lab/lsig@now\n" in output
    host.follow(output, folder)
    return host


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@pytest.fixture
def served(repository):
    handler = partial(QuietHandler, directory=repository)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever).start()
        yield repr(f"http://127.0.0.1:{server.server_port}/workflow/Snakefile")
        server.shutdown()


def test_the_catalogs_commands_give_a_local_runs_tables_and_a_report(host, tmp_path):
    local = small_study(tmp_path / "local", trials=1)
    snakemake(local, "--cores", "2")
    folder = deploy(tmp_path / "deployed", HOSTED.format("now"))
    telling = MODEL + "import sys\nprint(sys.prefix, file=open('pythons', 'a'))\n"
    (small_study(folder, telling, trials=1) / "study.yaml").replace(folder / "config/config.yaml")

    environment = with_stand_in("conda", tmp_path / "conda", host.environment)
    host.snakemake(folder, "--sdm", "conda", environment=environment)
    assert tables(folder) == tables(local)
    (python,) = folder.glob(".snakemake/conda/*/bin/python")
    assert str(python.parents[1]) in (folder / "pythons").read_text().splitlines()
    run([python, "-c", "import lsig_core"], folder, succeeds=False, environment=environment)
    host.snakemake(folder, "--report", "report.zip")
    assert (folder / "report.zip").exists()


def test_the_default_config_and_the_schema_are_found(host, tmp_path):
    papers = "results/spatial_poisson/work/estimates/lsig/49.npz"
    assert papers in host.snakemake(deploy(tmp_path, HOSTED.format("now")), "--dry-run")
    shutil.rmtree(tmp_path / "config")
    snakefile = tmp_path / "workflow/Snakefile"
    snakefile.write_text(snakefile.read_text().replace('configfile: "config/config.yaml"', ""))
    assert papers in host.snakemake(tmp_path, "--dry-run")
    output = host.snakemake(tmp_path, "--dry-run", "--config", "trails=2", succeeds=False)
    assert "Did you mean 'trials'?" in output


@pytest.mark.parametrize("kind", ["git", "http"])
def test_other_sources(kind, host, repository, served, tmp_path):
    address = f"git+{repository.as_uri()}"
    source, advice = {
        "git": (repr(f"{address}/workflow/Snakefile@now"), f"pip install {address}@now\n"),
        "http": (served, "In a clone of lsig at the workflow's commit, run:"),
    }[kind]
    folder = deploy(small_study(tmp_path / "study"), source)
    assert advice in Host(tmp_path / "bare", repository).snakemake(folder, succeeds=False)
    host.snakemake(folder, "results/decay/work/designs/random/0.npz", "--configfile", "study.yaml")


def test_another_release_is_named(host, tmp_path):
    output = host.snakemake(deploy(tmp_path, HOSTED.format("next")), succeeds=False)
    assert re.search(f"workflow is lsig 99.0, but the package .* lsig {lsig.__version__} ", output)


def test_another_commit_of_the_same_version_is_refused_and_the_advice_works(repository, tmp_path):
    host = Host(tmp_path / "python", repository)
    folder = deploy(small_study(tmp_path / "study"), HOSTED.format("now"))
    host.follow(host.snakemake(folder, succeeds=False), folder)
    output = host.snakemake(deploy(folder, HOSTED.format("edited")), succeeds=False)
    assert "workflow/lib/lsig_core/streams.py differs" in output
    host.follow(output, folder)
    host.snakemake(folder, "--dry-run", "--configfile", "config/quick.yaml")
