"""Run by `make test-container`. LSIG_BASE names a base image; otherwise one is bootstrapped."""

import json
import os
import shutil
import ssl
import subprocess
from pathlib import Path

import pytest

from stand_ins import with_stand_in
from studies import ENVIRONMENT, ROOT, command, run, small_study, snakemake, tables

pytestmark = pytest.mark.container

BASE, IMAGE = "localhost/lsig-base:bare", "localhost/lsig:test"
BUILD = ["buildah", "bud", "--isolation", "chroot"]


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
    assert tables(mounted) == tables(native)
    assert len(list(mounted.glob("results/figures/*.pdf"))) == 9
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


def test_snakemake_outside_runs_jobs_inside_once_their_inputs_are_bound(image, tmp_path):
    data = small_study(tmp_path / "data", trials=1)
    snakemake(data, "--cores", "2")
    models = {"decay": {"python": str(data / "decay.py")}}
    folder = small_study(tmp_path / "study", None, trials=1, models=models, container="lsig.sif")
    words = command("--cores", "1", "--sdm", "apptainer")
    environment = with_stand_in("apptainer", tmp_path)
    container = buildah("from", "--pull-never", IMAGE)
    try:
        (folder / "lsig.sif").write_text(json.dumps({"container": container}))
        unbound = run(words, folder, environment=environment, succeeds=False)
        assert f"lsig: {data / 'decay.py'}" in unbound
        run([*words, "--apptainer-args", f"--bind {data}"], folder, environment=environment)
    finally:
        buildah("rm", container)
    assert "rule check_image" in unbound
    assert tables(folder) == tables(data)
