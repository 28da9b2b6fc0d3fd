"""Messages for a terminal."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from lsig.errors import LsigWarning
from lsig.report.text import harmless


def say(message: str) -> None:
    """Print a message on standard error."""
    print(harmless(message), file=sys.stderr)


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Show lsig's own warnings without a file and a line."""
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if issubclass(category, LsigWarning):
            say(f"warning: {message}")
        else:
            usual(message, category, *place, **more)

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield
