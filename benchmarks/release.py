"""This checkout beside the last release, in one run. The two take turns, as load comes and goes.

The release is unpacked from the Git history, and runs on the same packages.
"""

import ast
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import gmean

import lsig
from lsig.kernel.parallel import ONE_THREAD
from lsig_core.methods import METHODS
from measure import describe_machine, heading, mean_with_error, row
from problems import VARIED
from quality import Yardstick
from questions import questions
from sequential import STEPS

RELEASE = "99a9c38"
HERE = Path(__file__).resolve().parents[1]
# Each tree's own benchmarks state the same problems in the words that it knows.
SERVANT = """
import sys, threading, time, warnings
warnings.simplefilter("ignore")
import lsig, problems, quality, questions, scale, speed
from measure import seconds
from threadpoolctl import threadpool_limits
parallel = lsig.kernel.parallel

def refine(name, seed):
    (design,) = quality.run(problems.VARIED[name], "refined", range(seed, seed + 1))
    return design.seconds, design.indices.tolist()

def on_one_thread(work, repeats):
    with threadpool_limits(1):
        return seconds(work, repeats)

def on_one_core(work):
    with threadpool_limits(1):
        return work()

def share_in_threads(work):
    each, spent = parallel.each, []
    def timed(function, items):
        start, results = time.perf_counter(), list(each(function, items))
        if len(items) > 1 and threading.current_thread() is threading.main_thread():
            spent.append(time.perf_counter() - start)
        return iter(results)
    parallel.each = timed
    whole = work()
    parallel.each = each
    return sum(spent) / whole

for line in sys.stdin:
    print(eval(line), flush=True)
"""


class Tree:
    """A version of lsig, with a process of its own."""

    def __init__(self, root: Path) -> None:
        self.root = root
        folders = root / "workflow/lib", root / "src", root / "benchmarks", HERE / "benchmarks"
        paths = os.pathsep.join(map(str, folders))
        self._environment = os.environ | {"PYTHONPATH": paths}
        self.run("-m", "compileall", "-q", "workflow/lib", "src")
        self._servant = subprocess.Popen(
            [sys.executable, "-c", SERVANT],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            cwd=root,
            env=self._environment,
        )
        self.ask("refine('epidemic', 0)")

    def ask(self, expression: str) -> Any:
        assert self._servant.stdout is not None
        print(expression, file=self._servant.stdin, flush=True)
        return ast.literal_eval(self._servant.stdout.readline())

    def measure(self, script: str) -> tuple[float, list[str]]:
        """The processor seconds of one of its benchmarks on one thread, and the lines it prints."""
        command = [sys.executable, f"benchmarks/{script}.py"]
        environment = self._environment | ONE_THREAD
        with subprocess.Popen(
            command, cwd=self.root, env=environment, stdout=subprocess.PIPE, text=True
        ) as process:
            assert process.stdout is not None
            lines = process.stdout.read().splitlines()
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise subprocess.CalledProcessError(status, command)
        return usage.ru_utime + usage.ru_stime, lines

    def run(self, *arguments: str, folder: Path | None = None) -> float:
        """The seconds that Python takes with these arguments, start-up included."""
        start, command = time.perf_counter(), [sys.executable, *arguments]
        subprocess.run(
            command, cwd=folder or self.root, env=self._environment, check=True, capture_output=True
        )
        return time.perf_counter() - start

    def snakemake(self, *arguments: str) -> float:
        """The seconds that its workflow takes with these arguments, in an empty folder."""
        with tempfile.TemporaryDirectory() as folder:
            snakefile = "--snakefile", str(self.root / "Snakefile")
            return self.run("-m", "snakemake", *snakefile, *arguments, folder=Path(folder))


def kernel(old: Tree, new: Tree) -> None:
    heading("One thread, ms", "model", "work", "release", "now", "speed-up")
    for name in ("epidemic", "spatial_poisson"):
        estimate = f"lambda: lsig.information(speed.MODELS[{name!r}], speed.BEST_KNOWN[{name!r}])"
        for label, work in (("kernel", f"speed.kernel({name!r})"), ("estimate", estimate)):
            times = [
                [tree.ask(f"on_one_thread({work}, 5)") for tree in (old, new)] for _ in range(20)
            ]
            row(name, label, *_compared(1e3 * np.array(times)))


def refined(old: Tree, new: Tree, seeds: int = 8) -> None:
    heading("refined on one core", "problem", "release, s", "now, s", "speed-up", "nats gained")
    ratios, gains = [], []
    for name, problem in VARIED.items():
        runs = [[tree.ask(f"refine({name!r}, {s})") for tree in (old, new)] for s in range(seeds)]
        before, after = np.mean([[run[0] for run in pair] for pair in runs], axis=0)
        value = Yardstick(problem.model, 40_000, 10_000)
        gains.append([value(ours[1]) - value(theirs[1]) for theirs, ours in runs])
        ratios.append(before / after)
        row(name, f"{before:.2f}", f"{after:.2f}", f"{ratios[-1]:.1f}", mean_with_error(gains[-1]))
    overall = np.exp(np.mean(np.log(ratios)))
    row("all", "", "", f"{overall:.2f}", mean_with_error(np.mean(gains, axis=0), 4))


def cores(old: Tree, new: Tree) -> None:
    heading(
        "refined, s", "problem", "version", "one core", "two", "speed-up", "of two's, in threads"
    )
    problems = {
        "blood sampling": "lsig.select(problems.BLOOD['model'], 15, rng=0, cores={}).seconds",
        "50 of 2,000": "scale.select('refined', 2000, 4.0, {}).seconds",
        "50 of 20,000": "scale.select('refined', 20_000, 4.0, {}).seconds",
    }
    for name, work in problems.items():
        for label, tree in (("release", old), ("now", new)):
            times = [[tree.ask(work.format(count)) for count in (1, 2)] for _ in range(3)]
            share = tree.ask(f"share_in_threads(lambda: {work.format(2)})")
            row(name, label, *_compared(np.array(times)), f"{share:.0%}")


def accuracy(old: Tree, new: Tree, seeds: int = 200) -> None:
    """The truth is the mean of four estimates on far larger samples."""
    columns = ("squared error", "ms", "their product", "interval's width")
    heading("Time to an accuracy: the release over now", "problem", *columns, "coverage, each")
    gains = []
    for name, problem in VARIED.items():
        picks = lsig.select(problem.model, problem.k, rng=0).indices.tolist()
        fine = [
            lsig.information(problem.model, picks, outer=4000, inner=200_000, rng=seeds + seed)
            for seed in range(4)
        ]
        work = f"questions.estimates(problems.VARIED[{name!r}].model, {picks}, range({{}}, {{}}))"
        turns = [
            [tree.ask(work.format(first, first + 20)) for tree in (old, new)]
            for first in range(0, seeds, 20)
        ]
        truth = np.mean([each.value for each in fine])
        value, low, high, spent = np.concatenate(turns, axis=1).transpose(2, 0, 1)
        errors, times = ((value - truth) ** 2).mean(axis=1), np.median(spent, axis=1)
        ratios = [a / b for a, b in (errors, times, errors * times, np.median(high - low, axis=1))]
        held = ((low <= truth) & (truth <= high)).mean(axis=1)
        row(name, *(f"{each:.2f}" for each in ratios), f"{held[0]:.1%}, {held[1]:.1%}")
        gains.append(ratios[2])
    row("all", "", "", f"{gmean(gains):.2f}", "", "")


def answers(old: Tree, new: Tree, seeds: int = 8) -> None:
    """Errors, nats and widths are now over the release's.

    Two separate processes, each with an answer of its own, show the most that two cores can give.
    """
    columns = ("release, s", "now, s", "speed-up", "on two cores", "two processes", "same digits")
    numbers = ("error", "width", "nats", "nats width")
    heading("Whole answers on one core", "question", *columns, *numbers)
    ratios, twin = [], Tree(new.root)
    for name in questions():
        ways, runs, together = ((old, 1), (new, 1), (new, 2)), [], []
        for seed in range(seeds):
            work = f"questions.answer({name!r}, {seed}, {{}})"
            runs.append([tree.ask(work.format(count)) for tree, count in ways])
            with ThreadPoolExecutor(2) as pool:
                pair = pool.map(Tree.ask, (new, twin), [work.format(1)] * 2)
                together.append(np.mean([each["seconds"] for each in pair]) / 2)
        times = np.array([[each["seconds"] for each in run] for run in runs])
        before, one, two = times.T
        ratios.append(np.median([before / one, one / two, one / together], axis=1))
        same = all(one["digits"] == two["digits"] for _, one, two in runs)
        means = (np.mean([[each[key] for each in run] for run in runs], axis=0) for key in numbers)
        changes = (f"{now / before:.3f}" for before, now, _ in means)
        row(name, *_compared(times[:, :2]), *(f"{x:.2f}" for x in ratios[-1][1:]), same, *changes)
    row("all", "", "", *(f"{each:.2f}" for each in gmean(ratios)), *[""] * 5)


def loop(old: Tree, new: Tree, seeds: int = 8) -> None:
    heading("A step of the loop on one core, ms", "problem", "release", "now", "speed-up")
    for name, steps in STEPS.items():
        work = f"on_one_core(lambda: questions.campaign({name!r}, {steps}, {{}}))"
        times = [[tree.ask(work.format(seed)) for tree in (old, new)] for seed in range(seeds)]
        row(name, *_compared(1e3 * np.array(times)))


def example(old: Tree, new: Tree) -> None:
    heading("The README's command, s", "release", "now", "speed-up")
    command: tuple[str, ...] = (
        "-m",
        "lsig",
        "design",
        "config/examples/blood_sampling.py",
        "-k",
        "4",
    )
    command += ("--target", "V", "--out", str(old.root / "answer"))
    row(*_compared(np.array([[tree.run(*command) for tree in (old, new)] for _ in range(5)])))


def suites(old: Tree, new: Tree) -> None:
    """Both trees run each benchmark at the same time, and so under the same load."""
    for script in ("targets", "quality", "coverage"):
        with ThreadPoolExecutor(2) as pool:
            (before, theirs), (after, ours) = pool.map(Tree.measure, (old, new), [script] * 2)
        print(f"\n{script}.py: {before:.0f} s, and now {after:.0f} s; ratio {after / before:.2f}")
        for was, now in zip(theirs, ours, strict=True):
            print(now if was == now else f"{now}    (release: {was})", flush=True)


def trials(old: Tree, new: Tree, rounds: int = 3) -> None:
    """Each round is a fifth of the paper's sampled trials, by its four methods and at its sizes."""
    heading("The paper's trials, s", "release", "now", "speed-up")
    fifth = "models={epidemic: {trials: 2}, spatial_poisson: {trials: 10}}"
    targets = [f"results/{model}/information.tsv" for model in ("epidemic", "spatial_poisson")]
    words = [*targets, "--cores", "all", "--config", fifth, f"methods={[*METHODS]}"]
    times = [[tree.snakemake(*words) for tree in (old, new)] for _ in range(rounds)]
    row(*_compared(np.array(times)))


def planning(old: Tree, new: Tree, rounds: int = 2) -> None:
    """A dry run of the whole default study, with 500 trials of the Poisson model.

    It takes one core, so both trees run at the same time, under the same load.
    """
    heading("Planning 500 trials, s", "release", "now", "speed-up")
    words = ["--dry-run", "--cores", "all", "--config", "models={spatial_poisson: {trials: 500}}"]
    with ThreadPoolExecutor(2) as pool:
        times = [list(pool.map(lambda x: x.snakemake(*words), (old, new))) for _ in range(rounds)]
    row(*_compared(np.array(times)))


def _compared(times: Any) -> tuple[str, str, str]:
    first, second = np.median(times, axis=0)
    return f"{first:.3g}", f"{second:.3g}", f"{np.median(times[:, 0] / times[:, 1]):.2f}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", lsig.LsigWarning)
    describe_machine()
    parts: dict[str, Callable[[Tree, Tree], None]] = {
        part.__name__: part
        for part in (
            kernel,
            accuracy,
            refined,
            answers,
            loop,
            cores,
            example,
            trials,
            planning,
            suites,
        )
    }
    with tempfile.TemporaryDirectory() as unpacked:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=HERE)
        subprocess.run(["tar", "-x", "-C", unpacked], input=archive, check=True)
        trees = Tree(Path(unpacked)), Tree(HERE)
        for part in sys.argv[1:] or parts:
            parts[part](*trees)
