"""Run by `make test-container`. LSIG_BASE names a base image; otherwise one is bootstrapped."""

import json
import os
import re
import shlex
import shutil
import ssl
import subprocess
import tempfile
from pathlib import Path

import pytest

from studies import (
    ENVIRONMENT,
    ROOT,
    command,
    copy_of_workflow,
    edited,
    run,
    small_study,
    snakemake,
    tables,
)

pytestmark = pytest.mark.container

BASE, IMAGE = "localhost/lsig-base:bare", "localhost/lsig:test"
BUILD = ["buildah", "bud", "--isolation", "chroot"]
# Root gives up its capabilities in the image, since a cluster's users have none.
UNPRIVILEGED = ENVIRONMENT | {"APPTAINER_NO_PRIVS": "1"}


def buildah(*arguments):
    return subprocess.check_output(["buildah", *map(str, arguments)], text=True).strip()


def base_image(scratch):
    if "LSIG_BASE" in os.environ:
        return os.environ["LSIG_BASE"]
    if BASE not in buildah("images", "--format", "{{.Name}}:{{.Tag}}").split():
        tree = scratch / "debian"
        run(["debootstrap", "--variant=minbase", "bookworm", tree], ROOT)
        assert not (tree / "etc/ssl/certs").exists(), "debian:bookworm-slim has no certificates"
        run(["chroot", tree, "apt-get", "clean"], ROOT)
        container = buildah("from", "scratch")
        buildah("add", "--quiet", container, tree, "/")
        buildah("commit", "--quiet", "--rm", container, BASE)
        shutil.rmtree(tree)
    return BASE


@pytest.fixture(scope="module")
def image(tmp_path_factory):
    """The image's mounted files and its settings."""
    assert os.geteuid() == 0, "building and mounting the image needs root"
    for tool in ("buildah", "debootstrap"):
        assert shutil.which(tool), f"apt-get install {tool}"
    scratch = tmp_path_factory.mktemp("build")
    # pip must trust what the host trusts, and neither file may end up in the image.
    (scratch / "pip.conf").write_text("[global]\ncert = /run/trust/host.crt\n")
    shutil.copy(ssl.get_default_verify_paths().cafile, scratch / "host.crt")
    mounts = [f"{scratch}/pip.conf:/etc/pip.conf:ro", f"{scratch}/host.crt:/run/trust/host.crt:ro"]
    build = [*BUILD, "--layers", "--tag", IMAGE]
    build += ["--build-arg", f"BASE={base_image(scratch)}", *(f"--volume={m}" for m in mounts)]
    run([*build, "."], ROOT)
    print("\nImage size:", buildah("images", "--format", "{{.Size}}", IMAGE))
    container = buildah("from", "--pull-never", IMAGE)
    settings = json.loads(buildah("inspect", "--type", "image", IMAGE))["OCIv1"]["config"]
    yield Path(buildah("mount", container)), settings
    buildah("rm", container)


def inside(image, folder, *words, succeeds=True):
    root, settings = image
    assert settings["WorkingDir"] == "/study"
    folder.chmod(0o777)
    # Equal tables need the same BLAS kernels as the native run.
    kernels = [f"{key}={value}" for key, value in ENVIRONMENT.items() if key.startswith("OPENBLAS")]
    launcher = [ROOT / "tests/deployment/as_apptainer.sh", root, folder, *settings["Env"], *kernels]
    return run([*launcher, *(words or settings["Cmd"])], folder, succeeds=succeeds)


def test_the_sandbox_has_no_user_home_network_or_writable_image(image, tmp_path):
    inside(image, tmp_path, "whoami", succeeds=False)
    assert "Read-only" in inside(image, tmp_path, "touch", "/var/tmp/file", succeeds=False)
    assert "HOME=" not in inside(image, tmp_path, "env")
    assert "eth" not in inside(image, tmp_path, "cat", "/proc/net/dev")


def test_the_image_holds_no_compiler_or_cache(image):
    root = image[0]
    for pattern in ("usr/bin/*cc", "usr/bin/*g++*", "root/.cache", "var/cache/apt/archives/*.deb"):
        assert not list(root.glob(pattern))
    assert not list(root.glob("var/lib/apt/lists/*Packages*"))
    assert not (root / "source").exists()


def test_the_default_command_runs_the_study_to_the_native_tables(image, tmp_path):
    native, mounted = tmp_path / "native", tmp_path / "mounted"
    native.mkdir()
    snakemake(native, "--cores", "all", config=ROOT / "config/quick.yaml")
    (mounted / "config").mkdir(parents=True)
    shutil.copy(ROOT / "config/quick.yaml", mounted / "config/config.yaml")
    inside(image, mounted)
    assert tables(mounted, "results/quick") == tables(native, "results/quick")
    assert len(list(mounted.glob("results/quick/figures/*.pdf"))) == 13
    inside(image, mounted, "lsig", "run", "--report", "report.html")
    assert (mounted / "report.html").exists()


def test_with_no_config_it_plans_the_papers_study(image, tmp_path):
    output = inside(image, tmp_path, *image[1]["Cmd"], "--dry-run")
    assert "results/spatial_poisson/work/estimates/lsig/49.npz" in output


def test_a_users_config_and_lsig_design(image, tmp_path):
    small_study(tmp_path)
    inside(image, tmp_path, "lsig", "run", "--cores", "2", "--configfile", "study.yaml")
    assert "decay/designs.tsv" in tables(tmp_path)
    output = inside(image, tmp_path, "lsig", "design", "decay.py", "-k", "2", "--out", "answer")
    assert "Matplotlib" not in output
    assert (tmp_path / "answer/report.html").exists()


def test_a_plugin_runs_on_both_kinds_of_model(image, tmp_path):
    shutil.copy(ROOT / "config/examples/column_subsets.py", tmp_path)
    models = {"decay": {"python": "decay.py"}, "epidemic": {}}
    variants = {"subsets": {"python": "column_subsets.py"}}
    small_study(tmp_path, trials=1, models=models, variants=variants, methods=["subsets"])
    inside(image, tmp_path, "lsig", "run", "comparisons", "-c2", "--configfile", "study.yaml")
    assert all(
        "subsets\t3\t" in (tmp_path / f"results/{m}/comparison.tsv").read_text() for m in models
    )


def test_an_image_built_on_it_installs_packages_with_its_pip(image, tmp_path):
    # pip gets no settings here. A site's own authority joins the image's store in Debian's way.
    shutil.copy(ssl.get_default_verify_paths().cafile, tmp_path / "site.crt")
    (tmp_path / "Containerfile").write_text(
        f"""FROM {IMAGE}
RUN python -c "import ssl, pip._vendor.certifi as c; ssl.create_default_context(cafile=c.where())"
COPY site.crt /usr/local/share/ca-certificates/
RUN update-ca-certificates
RUN ! python -c "import iniconfig"
RUN pip install --no-cache-dir iniconfig
RUN python -c "import iniconfig, lsig"
"""
    )
    run([*BUILD, "--pull-never", "--tag", f"{IMAGE}-extended", "."], tmp_path)
    buildah("rmi", f"{IMAGE}-extended")


@pytest.fixture(scope="module")
def sif(image, tmp_path_factory):
    """The image as Apptainer's single file."""
    assert shutil.which("apptainer"), "install Apptainer, from its own packages or conda-forge"
    folder = tmp_path_factory.mktemp("sif")
    buildah("push", "--quiet", IMAGE, f"oci-archive:{folder}/lsig.tar")
    run(["apptainer", "build", "--disable-cache", "lsig.sif", "oci-archive:lsig.tar"], folder)
    return folder / "lsig.sif"


@pytest.fixture
def elsewhere():
    """A folder that Apptainer does not show by default, as it does those for temporary files."""
    with tempfile.TemporaryDirectory(dir="/srv") as folder:
        yield Path(folder)


def test_apptainer_runs_a_study_once_its_model_is_bound(sif, elsewhere, tmp_path):
    snakemake(small_study(elsewhere, trials=1), "--cores", "2")
    models = {"decay": {"python": str(elsewhere / "decay.py")}}
    small_study(tmp_path, None, trials=1, models=models)
    (tmp_path / "config").mkdir()
    (tmp_path / "study.yaml").rename(tmp_path / "config/config.yaml")
    unbound = run(["apptainer", "run", sif], tmp_path, environment=UNPRIVILEGED, succeeds=False)
    assert str(elsewhere / "decay.py") in unbound
    assert "Traceback" not in unbound
    run(["apptainer", "run", "--bind", elsewhere, sif], tmp_path, environment=UNPRIVILEGED)
    assert tables(tmp_path) == tables(elsewhere)


def test_snakemake_outside_runs_jobs_inside_once_their_inputs_are_bound(sif, elsewhere, tmp_path):
    snakemake(small_study(elsewhere, trials=1), "--cores", "2")
    models = {"decay": {"python": str(elsewhere / "decay.py")}}
    small_study(tmp_path, None, trials=1, models=models, container=str(sif))
    words = command("--cores", "1", "--sdm", "apptainer")
    unbound = run(words, tmp_path, environment=UNPRIVILEGED, succeeds=False)
    assert "rule check_image" in unbound
    assert f"lsig: {elsewhere / 'decay.py'}" in unbound
    run([*words, "--apptainer-args", f"--bind {elsewhere}"], tmp_path, environment=UNPRIVILEGED)
    assert tables(tmp_path) == tables(elsewhere)


def test_apptainers_jobs_refuse_other_code_and_the_advised_bind_works(sif, elsewhere, tmp_path):
    root = copy_of_workflow(elsewhere)
    small_study(tmp_path, trials=1, container=str(sif))
    words = command("--cores", "1", "--sdm", "apptainer", root=root)
    with edited(root / "src/lsig/search/greedy.py"):
        refusal = run(words, tmp_path, environment=UNPRIVILEGED, succeeds=False)
        advice = re.search(r"with (--apptainer-args .*)\.$", refusal, re.MULTILINE)
        run([*words, *shlex.split(advice[1])], tmp_path, environment=UNPRIVILEGED)
    assert "decay/designs.tsv" in tables(tmp_path)
