"""Have commit 99a9c38 write format 3's files: python write_stored3.py EXPORT_OF_THE_COMMIT."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from write_stored2 import bulky, records_in

STORED = Path(__file__).resolve().parent / "stored3"
COMMANDS = {"sheet": [], "decision": [], "cached": ["--cache", "cached/cache"]}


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

    assert python(scratch, "-m", "lsig", "--version") == "lsig 0.3.0"
    assert python(scratch, "-c", "import lsig; print(lsig.__file__)").startswith(str(release))
    for written in ("study/results", "command/cached/cache"):
        shutil.rmtree(STORED / written, ignore_errors=True)
    for table in STORED.glob("command/*/*.tsv"):
        table.unlink()

    study = shutil.copytree(STORED / "study", scratch / "study")
    options = ["--cores", 1, "--configfile", "study.yaml"]
    python(study, "-m", "snakemake", "--snakefile", release / "Snakefile", *options)
    shutil.copytree(study / "results", STORED / "study/results", ignore=bulky)
    (STORED / "study/records.json").write_text(json.dumps(records_in(study), indent=0) + "\n")

    command = shutil.copytree(STORED / "command", scratch / "command")
    for name, more in COMMANDS.items():
        words = (command / name / "arguments.txt").read_text().split()
        python(command, "-m", "lsig", *words, *more, "--out", name)
        shutil.copytree(command / name, STORED / "command" / name, ignore=bulky, dirs_exist_ok=True)
    check_for_paths(release, scratch, STORED, sys.prefix, sys.base_prefix)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        write(Path(sys.argv[1]).resolve(), Path(folder))
