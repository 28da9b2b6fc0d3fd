import os
import sys

from hypothesis import settings

# As for most users. Otherwise every job compiles the library, and stale bytecode goes untested.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The long files go first, so that both workers end together."""
    items.sort(key=lambda item: item.path.parent.name not in ("workflow", "release"))
