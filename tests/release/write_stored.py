"""Have release 0.1.0 write the stored files: python write_stored.py EXPORT_OF_THE_RELEASE."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

STORED = Path(__file__).resolve().parent / "stored"


def write(release, scratch):
    environment = os.environ | {"PYTHONPATH": str(release / "workflow/lib")}

    def python(folder, *words):
        words = [sys.executable, *map(str, words)]
        return subprocess.check_output(words, cwd=folder, env=environment, text=True).strip()

    assert python(scratch, "-m", "lsig", "--version") == "lsig 0.1.0"
    assert python(scratch, "-c", "import lsig; print(lsig.__file__)").startswith(str(release))

    table = np.random.default_rng(0).normal(10, [1, 0.5, 6, 6, 6, 3, 0.1], (80, 7))
    header = "depth,mill,weir,ford,lake,quay,pond"
    np.savetxt(STORED / "study/gauges.csv", table, "%.2f", ",", header=header, comments="")
    for written in ("study/results", "command/cache"):
        shutil.rmtree(STORED / written, ignore_errors=True)

    study = shutil.copytree(STORED / "study", scratch / "study")
    options = ["--cores", 1, "--configfile", "study.yaml"]
    python(study, "-m", "snakemake", "--snakefile", release / "Snakefile", *options)
    bulky = shutil.ignore_patterns("figures", "tables", "logs")
    shutil.copytree(study / "results", STORED / "study/results", ignore=bulky)
    files = sorted((study / ".snakemake/metadata").iterdir())
    records = {file.name: json.loads(file.read_text()) for file in files}
    # Each record repeats the conda environment's file, which only --sdm conda reads.
    kept = {
        name: record | {"conda_env": None}
        for name, record in records.items()
        if not record["rule"].startswith("plot_")
    }
    (STORED / "study/records.json").write_text(json.dumps(kept, separators=(",", ":")) + "\n")

    command = shutil.copytree(STORED / "command", scratch / "command")
    words = (command / "arguments.txt").read_text().split()
    python(command, "-m", "lsig", *words, "--cache", "cache")
    shutil.copytree(command / "cache", STORED / "command/cache")
    shutil.copy(command / "design/design.tsv", STORED / "command")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        write(Path(sys.argv[1]).resolve(), Path(folder))
