import re
import sys
import tomllib

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import lsig
from studies import ROOT, run


def test_the_pins_the_conda_environment_and_pyproject_agree():
    def pins(name):
        return [line for line in (ROOT / "envs" / name).read_text().splitlines() if line[0] != "#"]

    runtime, tools = pins("requirements.txt"), pins("requirements-dev.txt")
    conda = yaml.safe_load((ROOT / "envs/environment.yaml").read_text())["dependencies"]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert conda[-1]["pip"] == runtime
    assert conda[0] == "python" + project["requires-python"].removeprefix(">")
    extras = project["optional-dependencies"]
    readers = extras["netcdf"] + extras["parquet"] + extras["matlab"]
    for wanted, pinned in (
        (project["dependencies"] + extras["slurm"] + readers, runtime),
        (extras["dev"], tools),
    ):
        for need in map(Requirement, wanted):
            found = [
                pin for pin in map(Requirement, pinned) if pin.name == canonicalize_name(need.name)
            ]
            assert found, f"{need.name} is not pinned: run make pins"
            assert all(str(pin.specifier).removeprefix("==") in need.specifier for pin in found)
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == lsig.__version__


def test_the_oldest_environment_has_each_dependency_at_its_minimum_and_the_rest_pinned():
    def listed(*options):
        lines = run([sys.executable, "envs/minimums.py", *options], ROOT).splitlines()
        return {need.name: need for need in (Requirement(x) for x in lines if x[0] != "#")}

    lowest, indirect = listed(), listed("--constraints")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for need in map(Requirement, project["dependencies"]):
        (floor,) = [bound.version for bound in need.specifier if bound.operator == ">="]
        assert f"=={floor}" in map(str, lowest[need.name].specifier)
        assert canonicalize_name(need.name) not in indirect
    assert "pillow" in indirect


def test_the_snakefile_asks_for_the_snakemake_that_pyproject_does():
    (floor,) = re.findall(r'min_version\("(.*)"\)', (ROOT / "workflow/Snakefile").read_text())
    assert f'"snakemake[reports]>={floor},' in (ROOT / "pyproject.toml").read_text()
