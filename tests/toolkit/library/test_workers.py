"""Slow simulators in worker processes. Each waits, once, until the workers have had a chance."""

import importlib
import os
import re
import subprocess
import sys
import textwrap
import threading
import time

import numpy as np
import pytest

import lsig
from lsig.kernel import parallel
from lsig.simulation import workers
from lsig.simulation.workers.pool import WorkerPool
from studies import PACKAGES

TIMES = np.linspace(0.2, 3, 6)
PATIENT = """
from lsig.simulation import workers
from lsig.simulation.workers.pool import WorkerPool
workers.STARTING_SECONDS = workers.SECONDS_PER_CALL = workers.SECONDS_PER_CELL = 0
ready = WorkerPool.is_ready
WorkerPool.is_ready = lambda pool: (pool._pool and pool._started.exception(), ready(pool))[1]
"""


@pytest.fixture
def eager(monkeypatch):
    """Every simulator counts as slow, and the second call waits for the workers to start."""
    for name in ("STARTING_SECONDS", "SECONDS_PER_CALL", "SECONDS_PER_CELL"):
        monkeypatch.setattr(workers, name, 0)
    ready = WorkerPool.is_ready
    monkeypatch.setattr(
        WorkerPool,
        "is_ready",
        lambda pool: (pool._pool and pool._started.exception(), ready(pool))[1],
    )


def prior(size, rng):
    return rng.lognormal(0, 0.5, (size, 1))


def simulated(forward, cores, **keywords):
    keywords = keywords if "points" in keywords else {"candidates": range(6), **keywords}
    model = lsig.Model(prior, forward, lsig.Gaussian(sd=0.1), batch_size=10, **keywords)
    with parallel.using(cores):
        return model.simulate(200, np.random.default_rng(0))[1]


def logging(path, forward):
    def logged(*arguments):
        with open(path, "a") as log:
            print(os.getpid(), file=log)
        return forward(*arguments)

    return logged


def decay(rate, times=TIMES):
    # It depends on the whole batch, as a solver with a shared step does.
    return np.exp(-rate * times) + 1e-6 * rate.mean()


def fragile(rate):
    if (rate > 2).any():
        raise RuntimeError("diverged")
    return decay(rate)


@pytest.mark.parametrize(
    ("forward", "keywords"),
    [
        (decay, {}),
        (decay, {"points": np.linspace(0, 1, 5000)}),
        (fragile, {"gaps": "drop-simulations"}),
    ],
)
def test_workers_do_most_of_the_work_and_change_no_bit(eager, tmp_path, forward, keywords):
    alone = simulated(forward, 1, **keywords)
    assert (simulated(logging(tmp_path / "log", forward), 2, **keywords) == alone).all()
    callers = (tmp_path / "log").read_text().split()
    assert callers.count(str(os.getpid())) < len(callers) / 3
    for pid in set(map(int, callers)) - {os.getpid()}:
        with pytest.raises(ProcessLookupError):
            os.kill(pid, 0)


def test_only_a_simulator_that_is_slow_for_long_starts_workers(monkeypatch):
    started, clock = [], [0.0]
    monkeypatch.setattr(
        WorkerPool, "__init__", lambda pool, *_: started.append(setattr(pool, "_pool", None))
    )
    monkeypatch.setattr(WorkerPool, "is_ready", lambda pool: False)
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])
    for seconds, expected in ((0.001, 0), (0.02, 0), (0.2, 1)):

        def forward(rate, seconds=seconds):
            clock[0] += seconds
            return decay(rate)

        simulated(forward, 2)
        assert len(started) == expected


def with_generator(folder):
    rng = np.random.default_rng(0)
    return lambda rate: decay(rate) + 0 * rng.random()


def with_hidden_chance(folder):
    return lambda rate: decay(rate) + 1e-9 * np.random.default_rng().random()


def with_scratch_file(folder):
    def forward(rate):
        np.savetxt(folder / "input.txt", rate)
        return decay(np.loadtxt(folder / "input.txt", ndmin=2))

    return forward


def with_reply_from_a_program(folder):
    def forward(rate):
        subprocess.run(f"echo 1 >'{folder}/reply'", shell=True, check=True)
        return decay(rate) * float((folder / "reply").read_text())

    return forward


def with_lock(folder):
    lock = threading.Lock()
    return lambda rate: decay(rate) * (not lock.locked())


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (with_generator, "keeps something from call to call"),
        (with_hidden_chance, "gets other values"),
        (with_scratch_file, "uses the file .*input.txt"),
        (with_reply_from_a_program, "uses the file .*reply"),
        (with_lock, "cannot be sent"),
    ],
)
def test_a_simulator_that_workers_would_change_stays_in_one_process(eager, tmp_path, make, reason):
    with pytest.warns(lsig.LsigWarning, match=reason):
        found = simulated(logging(tmp_path / "log", make(tmp_path)), 2)
    assert found == pytest.approx(simulated(decay, 1), abs=1e-8)
    callers = (tmp_path / "log").read_text().split()
    assert len(callers) - callers.count(str(os.getpid())) <= 1


class Awkward(Exception):
    def __init__(self, step, time):
        super().__init__(f"step {step} at {time}")


@pytest.mark.parametrize(
    ("failure", "kind", "message"),
    [
        (lambda: 1 / 0, ZeroDivisionError, "division by zero"),
        (lambda: (_ for _ in ()).throw(Awkward(3, 1.5)), lsig.InputError, "Awkward: step 3 at 1.5"),
        (lambda: os._exit(3), lsig.InputError, "a worker process died"),
    ],
)
def test_a_workers_error_or_death_is_one_message(eager, failure, kind, message):
    parent = os.getpid()

    def forward(rate):
        return failure() if os.getpid() != parent and len(rate) > 1 else decay(rate)

    with pytest.raises(kind, match=message):
        simulated(forward, 2)


MODEL = """
import os, numpy as np, lsig, helper
helper.SCALE = 2.0

def forward(rate):
    with open("log", "a") as log:
        print(os.getpid(), file=log)
    if os.path.exists("crash") and len(rate) > 1 and os.getppid() != int(os.environ["TESTER"]):
        os.abort()
    return helper.decay(rate)

model = lsig.Model(lambda size, rng: rng.random((size, 1)), forward, lsig.Gaussian(sd=0.1))
"""


def launch(folder, *words):
    (folder / "helper.py").write_text(
        "import numpy as np\nSCALE = 1.0\n"
        "def decay(rate):\n    return SCALE * np.exp(-rate * np.linspace(0.2, 3, 6))\n"
    )
    (folder / "log").write_text("")
    environment = os.environ | {
        "PYTHONPATH": PACKAGES,
        "TESTER": str(os.getpid()),
    }
    done = subprocess.run(
        [sys.executable, *words], cwd=folder, env=environment, capture_output=True, text=True
    )
    return done, len(set((folder / "log").read_text().split()))


@pytest.mark.slow
def test_a_script_needs_no_guard_and_what_it_set_in_its_modules_holds(tmp_path):
    ending = """
    import sys
    print(lsig.tabulate(model, 400, cores=int(sys.argv[1])).table.sum().hex())
    """
    (tmp_path / "script.py").write_text(PATIENT + MODEL + textwrap.dedent(ending))
    (alone, one), (shared, several) = (launch(tmp_path, "script.py", cores) for cores in "12")
    assert (shared.stdout, shared.stderr) == (alone.stdout, "")
    assert (one, several > 1) == (1, True)


@pytest.mark.slow
def test_the_command_shares_a_cached_model_and_reports_a_crash_in_one_line(tmp_path):
    (tmp_path / "model.py").write_text(PATIENT + MODEL)
    design = [
        "-m",
        "lsig",
        "design",
        "model.py",
        "-k",
        "2",
        "--simulations",
        "600",
        "--outer",
        "200",
    ]
    shared, several = launch(tmp_path, *design, "--cores", "2", "--cache", "kept")
    assert (shared.returncode, "one process" in shared.stderr, several > 1) == (0, False, True)
    again, _ = launch(tmp_path, *design, "--cores", "1", "--cache", "kept")
    assert again.stdout == shared.stdout
    assert len((tmp_path / "log").read_text().split()) == 2
    (tmp_path / "crash").touch()
    crashed, _ = launch(tmp_path, *design, "--cores", "2")
    assert crashed.returncode == 2
    (line,) = crashed.stderr.splitlines()
    assert "model.py: a worker process died" in line


STATEFUL = """
import functools, types
import numpy as np
from scipy import stats

PRIOR = stats.norm()
SETTINGS, options, weights = {"gain": 1.0}, types.SimpleNamespace(gain=1.0), np.ones(3)

class Solver:
    gain = 1.0

def patched():
    return 1.0

@functools.lru_cache
def gain():
    return SETTINGS["gain"] * options.gain * weights[1] * Solver.gain * patched()
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("folder", "change", "variable"),
    [
        ("own", "", None),
        ("own", "SETTINGS['gain'] = 5.0", r"SETTINGS\['gain'\]"),
        ("own", "options.gain = 5.0", "options"),
        ("own", "weights[1] = 5.0", "weights"),
        ("own", "patched.__code__ = (lambda: 5.0).__code__", "patched"),
        ("site-packages", "Solver.gain = 5.0", "Solver.gain"),
    ],
)
def test_a_module_that_workers_import_anew_must_be_as_it_is_here(
    eager, tmp_path, monkeypatch, recwarn, folder, change, variable
):
    (tmp_path / folder).mkdir()
    (tmp_path / folder / "stateful.py").write_text(STATEFUL)
    monkeypatch.syspath_prepend(tmp_path / folder)
    sys.modules.pop("stateful", None)
    exec(change, vars(importlib.import_module("stateful")))

    def forward(rate):
        # Only rare draws import the module, so the trial call does not.
        gain = importlib.import_module("stateful").gain() if (rate > 2.5).any() else 1
        return np.where(rate > 2.5, gain, 1) * np.exp(-rate * np.arange(6))

    assert (simulated(logging(tmp_path / "log", forward), 2) == simulated(forward, 1)).all()
    messages = [str(each.message) for each in recwarn if each.category is lsig.LsigWarning]
    if variable:
        (message,) = messages
        assert re.search(f"stateful.{variable}.* was changed after import", message)
    else:
        callers = (tmp_path / "log").read_text().split()
        assert (messages, callers.count(str(os.getpid())) < len(callers) / 3) == ([], True)
