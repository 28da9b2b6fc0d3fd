"""The toolkit's errors and warning. Most are shared with the paper's package."""

from lsig_core.errors import InputError, LsigWarning, listing, located, unknown

__all__ = ["InputError", "LsigWarning", "NoRoom", "listing", "located", "unknown"]


class NoRoom(InputError):
    """The error for limits that leave no design of the size that was asked for."""
