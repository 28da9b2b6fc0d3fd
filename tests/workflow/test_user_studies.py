import re
import sys
import tomllib

import numpy as np
import pandas as pd
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import lsig
from studies import ENVIRONMENT, ROOT, command, pending, run, small_study, snakemake


def test_a_table_with_constraints_and_new_costs_that_repeat_no_sampling(tmp_path):
    table = np.random.default_rng(0).normal(size=(600, 4)) * [1, 2, 3, 4]
    frame = pd.DataFrame(table, columns=["NA", "01", "$x_{$", "=d"])
    frame.to_csv(tmp_path / "my runs.csv", sep=";", decimal=",")
    sites = tmp_path / "sites.csv"
    sites.write_text("name,cost,sd\nNA,1,1\n01,1,1\n$x_{$,1,1\n=d,1,1\n")
    entry = {"table": "my runs.csv", "candidates": "sites.csv", "budget": 2.5}
    entry |= {"required": ["NA"], "forbidden": ["=d"]}
    small_study(tmp_path, models={"mine": entry}, methods=["refined"], trials=1)
    output = snakemake(tmp_path, "--cores", "2")
    assert "ends at 2 of k = 3" in output
    assert "Set aside as labels" in output
    rows = (tmp_path / "results/mine/designs.tsv").read_text().splitlines()
    assert rows[1:] == ["refined\t0\t1\t0\tNA", "refined\t0\t2\t2\t$x_{$"]
    sites.write_text(sites.read_text().replace("01,1,1", "01,2,1"))
    assert {"sample_model", "select_design"} & set(pending(tmp_path)) == {"select_design"}
    sites.write_text(sites.read_text().replace("01,2,1", "01,2,3"))
    assert pending(tmp_path)["sample_model"] == 2


def test_a_bad_config_stops_before_any_job_with_a_short_message(tmp_path):
    output = snakemake(small_study(tmp_path, k=9), "--cores", "1", succeeds=False)
    assert "study.yaml: models.decay: k is 9, but there are only 8 candidates" in output
    assert "Traceback" not in output
    assert not (tmp_path / "results").exists()


def test_config_on_the_command_line_amends_the_papers_study(tmp_path):
    change = "models={spatial_poisson: {trials: 2}}"
    jobs = pending(tmp_path, "--config", change, config=None)
    assert jobs["select_design"] == (3 + 10) + 5 * 10 + 5 * 2


def test_the_container_setting_reaches_apptainer(tmp_path):
    mock = tmp_path / "bin/apptainer"
    mock.parent.mkdir()
    mock.write_text(
        f"""#!{sys.executable}
import os, sys
if "--version" in sys.argv:
    print("apptainer version 1.3.0")
else:
    print(*sys.argv, file=open("calls", "a"))
    words = sys.argv[sys.argv.index("lsig.sif") + 1 :]
    os.execvp(words[0], words)
"""
    )
    mock.chmod(0o755)
    (mock.parent / "singularity").symlink_to(mock)
    (small_study(tmp_path, container="lsig.sif") / "lsig.sif").touch()
    environment = ENVIRONMENT | {"PATH": f"{mock.parent}:{ENVIRONMENT['PATH']}"}
    target = "results/decay/work/designs/random/0.npz"
    run(command(target, "--cores", "1", "--sdm", "apptainer"), tmp_path, environment=environment)
    assert re.search("exec .*lsig.sif .*select_design.py", (tmp_path / "calls").read_text())


def test_the_pins_the_conda_environment_and_pyproject_agree():
    def pins(name):
        return [line for line in (ROOT / "envs" / name).read_text().splitlines() if line[0] != "#"]

    runtime, tools = pins("requirements.txt"), pins("requirements-dev.txt")
    conda = yaml.safe_load((ROOT / "envs/environment.yaml").read_text())["dependencies"]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert conda[-1]["pip"] == runtime
    assert conda[0] == "python" + project["requires-python"].removeprefix(">")
    extras = project["optional-dependencies"]
    for wanted, pinned in (
        (project["dependencies"] + extras["slurm"], runtime),
        (extras["dev"], tools),
    ):
        for need in map(Requirement, wanted):
            found = [
                pin for pin in map(Requirement, pinned) if pin.name == canonicalize_name(need.name)
            ]
            assert found, f"{need.name} is not pinned: run make pins"
            assert all(str(pin.specifier).removeprefix("==") in need.specifier for pin in found)
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == lsig.__version__
