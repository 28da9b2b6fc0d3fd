"""Running the workflow from tests."""

import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import yaml

from lsig_core.jobs import part_of

ROOT = Path(__file__).parents[1]
PACKAGES = os.pathsep.join([str(ROOT / "workflow/lib"), str(ROOT / "src")])
ENVIRONMENT = os.environ | {
    "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
}
MODEL = """
import numpy as np
import lsig

TIMES = np.linspace(0.2, 3, 8)

def forward(rate):
    return np.exp(-rate * TIMES)

model = lsig.Model(
    lambda size, rng: rng.lognormal(0, 0.5, (size, 1)), forward, lsig.Gaussian(sd=0.1),
    candidates=[f"t{index}" for index in range(8)],
)
"""


def small_study(folder, model=MODEL, **changes):
    """Write a user's study of one Python model into a folder."""
    folder.mkdir(parents=True, exist_ok=True)
    if model is not None:
        (folder / "decay.py").write_text(model)
    config = {
        "k": 3,
        "trials": 2,
        "methods": ["lsig", "random"],
        "settings": {"lsig": {"outer": 200, "inner": 200}},
        "evaluation": {"outer": 200, "inner": 1000},
        "models": {"decay": {"python": "decay.py"}},
    }
    (folder / "study.yaml").write_text(yaml.safe_dump(config | changes))
    return folder


def command(*arguments, root=ROOT, config="study.yaml"):
    configfile = ["--configfile", str(config)] if config else []
    return ["snakemake", *map(str, arguments), *configfile, "--snakefile", str(root / "Snakefile")]


def run(words, folder, *, succeeds=True, environment=ENVIRONMENT):
    """The command's output, after checking how it ended."""
    done = subprocess.run(
        list(map(str, words)),
        cwd=folder,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=1500,
    )
    assert (done.returncode == 0) == succeeds, done.stdout[-6000:]
    return done.stdout


def snakemake(folder, *arguments, succeeds=True, **where):
    return run(command(*arguments, **where), folder, succeeds=succeeds)


# Python runs this at the start of every process. At the end of a job, it notes what was imported.
IMPORT_WATCHER = """
import atexit, json, sys

def note():
    job = getattr(sys.modules["__main__"], "snakemake", None)
    if hasattr(job, "params"):
        ours = ("lsig.", "lsig_core.")
        files = [each.__file__ for name, each in sys.modules.items() if name.startswith(ours)]
        packages = sorted({name.partition(".")[0] for name in sys.modules})
        with open("imports.jsonl", "a") as log:
            log.write(json.dumps([job.rule, list(job.params.code), files, packages]) + "\\n")

atexit.register(note)
"""


def run_watched(folder, *arguments, **where):
    """Run a study, and check that every job declares the folder of each module that it imports."""
    (folder / "watcher").mkdir(exist_ok=True)
    (folder / "watcher/sitecustomize.py").write_text(IMPORT_WATCHER)
    environment = ENVIRONMENT | {"PYTHONPATH": str(folder / "watcher")}
    output = run(command(*arguments, **where), folder, environment=environment)
    undeclared = {
        (rule, file)
        for rule, declared, files, _ in watched_jobs(folder)
        for file in files
        if part_of(in_this_checkout(file, where.get("root", ROOT))) not in declared
    }
    assert not undeclared, sorted(undeclared)
    return output


def in_this_checkout(file, root):
    return ROOT.resolve() / Path(file).resolve().relative_to(root.resolve())


def watched_jobs(folder):
    """Each job's rule, declared folders, imported files of lsig, and imported packages."""
    return list(map(json.loads, (folder / "imports.jsonl").read_text().splitlines()))


def pending(folder, *arguments, **where):
    """How many jobs of each rule a run would start."""
    output = snakemake(folder, "--dry-run", *arguments, **where)
    counts = re.findall(r"^(\w+) +(\d+)$", output, re.MULTILINE)
    return {rule: int(jobs) for rule, jobs in counts if rule not in ("total", "all", "study")}


def copy_of_workflow(root, toolkit=True):
    """A copy of the workflow that a test may edit."""
    for name in ("workflow", "profiles", "config", "envs", *["src"] * toolkit):
        shutil.copytree(ROOT / name, root / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy2(ROOT / "Snakefile", root)
    return root


@contextmanager
def edited(path, old='"""', new='"""Edited. '):
    """A file with its first `old` replaced, which afterwards has its contents and date again."""
    text, times = path.read_text(), path.stat()
    assert old in text
    path.write_text(text.replace(old, new, 1))
    try:
        yield
    finally:
        path.write_text(text)
        os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))


TIMED = ("costs.tsv", "comparison.tsv")


def tables(folder, results="results"):
    """The result tables that hold no timings."""
    results = folder / results
    files = [*results.glob("*/*.tsv"), *results.glob("claims.tsv")]
    found = {str(f.relative_to(results)): f.read_text() for f in files if f.name not in TIMED}
    assert found
    return found


def wait_for(condition, process, seconds=180):
    """Poll while a process runs."""
    for _ in range(10 * seconds):
        if condition():
            return
        try:
            process.wait(0.1)
        except subprocess.TimeoutExpired:
            continue
        break
    raise AssertionError("the awaited step never came")


# Its forward map stalls for as long as the file "hold" exists, and says so in "held".
STALLING_MODEL = MODEL.replace(
    "    return np.exp",
    """    import os, pathlib, time
    if pathlib.Path("hold").exists() and pathlib.Path(
        "results/decay/work/estimates/random/0.npz"
    ).exists():
        pathlib.Path("held.tmp").write_text(os.environ.get("SLURM_JOB_ID", "local"))
        os.replace("held.tmp", "held")
        time.sleep(300)
    return np.exp""",
)
FAILING_MODEL = MODEL.replace(
    "    return np.exp", "    raise RuntimeError('solver diverged')\n    np.exp"
)

# It logs each call's size and job. A job's third call stalls, once, if the file "hold" exists.
COUNTING_MODEL = MODEL.replace(
    "    return np.exp",
    """    import os, pathlib, time
    job = os.environ.get("SLURM_JOB_ID", str(os.getpid()))
    with open("calls", "a") as log:
        print(len(rate), job, file=log)
    CALLS.append(1)
    if len(CALLS) == 3 and pathlib.Path("hold").exists() and any(
        pathlib.Path().glob("results/decay/work/simulations/*.npz")
    ):
        pathlib.Path("hold").write_text(job)
        os.replace("hold", "held")
        time.sleep(300)
    return float(pathlib.Path("scale").read_text()) * np.exp""",
).replace("TIMES =", "CALLS = []\nTIMES =")


def capped_study(folder, *, methods=("lsig", "random"), **entry):
    """A study of `COUNTING_MODEL`, whose log of calls starts empty."""
    models = {"decay": {"python": "decay.py", "simulations": 406, "pieces": 4, **entry}}
    small_study(folder, COUNTING_MODEL, trials=1, methods=list(methods), models=models)
    (folder / "calls").write_text("")
    if not (folder / "scale").exists():
        (folder / "scale").write_text("1")
    return folder


def simulations_by_job(folder):
    counts = {}
    for size, job in map(str.split, (folder / "calls").read_text().splitlines()):
        counts[job] = counts.get(job, 0) + int(size)
    return counts


def run_example(page, *blocks):
    """The variables after a page's Python blocks have run: all, or those with some numbers."""
    names, text = {}, (ROOT / "docs/toolkit" / page).read_text()
    codes = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    for block in blocks or range(len(codes)):
        exec(codes[block], names)
    return names
