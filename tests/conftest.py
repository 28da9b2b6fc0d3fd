import os
import sys
import zlib
from contextlib import contextmanager
from unittest import mock

import pytest
from hypothesis import settings

# As for most users. Otherwise every job compiles the library, and stale bytecode goes untested.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

# Test workers fill the cores between them, and the threads of BLAS would only spin.
if "PYTEST_XDIST_WORKER" in os.environ:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The long files go first, so that both workers end together."""
    items.sort(key=lambda item: item.path.parent.name not in ("workflow", "study", "release"))


@contextmanager
def seeded_by(name):
    """A call without a seed gets one from the name, so that no test passes or fails by chance.

    Two such calls still get different numbers.
    """
    import numpy as np  # Only now, since BLAS reads its number of threads as it loads.

    seeds, generator = np.random.SeedSequence(zlib.crc32(name.encode())), np.random.default_rng

    def default_rng(seed=None):
        return generator(seeds.spawn(1)[0] if seed is None else seed)

    with mock.patch.object(np.random, "default_rng", default_rng):
        yield


@pytest.hookimpl(wrapper=True)
def pytest_fixture_setup(fixturedef):
    with seeded_by(fixturedef.argname):
        return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    with seeded_by(item.nodeid):
        return (yield)
