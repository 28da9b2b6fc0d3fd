"""A simulator as bytes, with its user's code as it now stands in memory."""

import sys
from functools import cache
from pathlib import Path
from typing import Any

from lsig.storage.installed import is_installed


def is_users(module: Any) -> bool:
    """Return whether a module comes from a user's own file, and not an installed package."""
    file = getattr(module, "__dict__", {}).get("__file__")
    return isinstance(file, str) and _is_users_file(file)


@cache
def _is_users_file(file: str) -> bool:
    return file.endswith(".py") and not is_installed(Path(file))


def packed(thing: Any) -> bytes:
    """Return a pickle that holds the user's modules by value, with all that was set in them."""
    import cloudpickle

    already = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if name not in already and is_users(module) and module.__name__ == name
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(thing)
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
