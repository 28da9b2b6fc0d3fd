"""Have commit 3c77ac1 write format 2's files: python write_stored2.py EXPORT_OF_THE_COMMIT."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

STORED = Path(__file__).resolve().parent / "stored2"
CACHES = ("capped", "uncapped")


def records_in(folder):
    """The text of Snakemake's and lsig's records of a run, by path."""
    records = {}
    for file in sorted(folder.glob(".snakemake/metadata/*")):
        record = json.loads(file.read_text())
        if not record["rule"].startswith("plot_"):
            # Each record repeats the conda environment's file, which only --sdm conda reads.
            records[file] = json.dumps(record | {"conda_env": None}, separators=(",", ":"))
    records |= {file: file.read_text() for file in sorted(folder.glob(".snakemake/lsig/*/tracked"))}
    return {file.relative_to(folder).as_posix(): text for file, text in records.items()}


def bulky(folder, names):
    """Figures, pages and logs; but logs/study holds the record of the last finished run."""
    if Path(folder).name == "logs":
        return set(names) - {"study"}
    return shutil.ignore_patterns("figures", "tables", "*.html", "*.log")(folder, names)


def check_for_paths(*folders):
    for file in filter(Path.is_file, STORED.rglob("*")):
        contents = file.read_bytes()
        if file.suffix == ".npz":
            with zipfile.ZipFile(file) as archive:
                contents = b"".join(map(archive.read, archive.namelist()))
        for folder in folders:
            for encoding in ("utf-8", "utf-32-le"):
                assert str(folder).encode(encoding) not in contents, f"{file} names {folder}"


def write(release, scratch):
    environment = os.environ | {"PYTHONPATH": str(release / "workflow/lib")}

    def python(folder, *words):
        words = [sys.executable, *map(str, words)]
        return subprocess.check_output(words, cwd=folder, env=environment, text=True).strip()

    # Format 1 has the same version, but no `tabulate`.
    assert python(scratch, "-m", "lsig", "--version") == "lsig 0.1.0"
    home = python(scratch, "-c", "import lsig; lsig.tabulate; print(lsig.__file__)")
    assert home.startswith(str(release))
    for written in ("study/results", *(f"command/{name}/cache" for name in CACHES)):
        shutil.rmtree(STORED / written, ignore_errors=True)

    study = shutil.copytree(STORED / "study", scratch / "study")
    options = ["--cores", 1, "--configfile", "study.yaml"]
    python(study, "-m", "snakemake", "--snakefile", release / "Snakefile", *options)
    shutil.copytree(study / "results", STORED / "study/results", ignore=bulky)
    (STORED / "study/records.json").write_text(json.dumps(records_in(study), indent=0) + "\n")

    command = shutil.copytree(STORED / "command", scratch / "command")
    for name in CACHES:
        words = (command / name / "arguments.txt").read_text().split()
        python(command, "-m", "lsig", *words, "--cache", f"{name}/cache", "--out", name)
        shutil.copytree(command / name / "cache", STORED / "command" / name / "cache")
        shutil.copy(command / name / "design.tsv", STORED / "command" / name)
    check_for_paths(release, scratch, STORED, sys.prefix, sys.base_prefix)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        write(Path(sys.argv[1]).resolve(), Path(folder))
