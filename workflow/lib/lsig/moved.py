"""Old import paths of public names."""

import sys
from typing import Any


def moved(module: str, name: str, *public: str) -> Any:
    """For a module's ``__getattr__``: a name that it once defined, from the package itself."""
    if name not in public:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    return getattr(sys.modules["lsig"], name)
