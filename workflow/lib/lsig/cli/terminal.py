"""Messages for a terminal."""

import sys

from lsig.page.text import harmless


def say(message: str) -> None:
    """A message on standard error."""
    print(harmless(message), file=sys.stderr)
