import os
import sys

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
    items.sort(key=lambda item: item.path.parent.name not in ("workflow", "release"))
