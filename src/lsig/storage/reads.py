"""Which files a user's code reads, and what is in them."""

import hashlib
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from lsig.storage.installed import is_installed

MISSING, CHANGED = "missing", "changed while in use"
SYSTEM = ("dev", "etc", "lib", "lib64", "proc", "run", "sys", "usr")


def digest(path: str | Path) -> str:
    """Return a digest of a file's contents, or of the names and contents of a folder's files."""
    place = Path(path)
    if place.is_file():
        with place.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    if not place.is_dir():
        return MISSING
    total = hashlib.sha256()
    for folder, inner, files in os.walk(place, followlinks=True):
        # Python writes its bytecode as a side effect of running.
        inner[:] = sorted(set(inner) - {"__pycache__", ".git", ".snakemake"})
        for each in (Path(folder, name) for name in sorted(files)):
            total.update(os.fsencode(each.relative_to(place)) + digest(each).encode())
    return total.hexdigest()


class Reads:
    """The files that some code has opened through Python, and that are inputs to it."""

    def __init__(self, file: str | None = None) -> None:
        self._homes = [Path.cwd(), *([Path(file).resolve().parent] if file else [])]
        self._start = time.time_ns()
        self._opened: dict[str, tuple[int, ...]] = {}
        self._written: set[str] = set()
        self._digests: dict[str, str | None] = {}

    def add(self, name: str, *, writes: bool = False) -> None:
        """Record a file as it is opened."""
        name = os.path.abspath(name)
        if writes:
            self._written.add(name)
        elif name not in self._opened:
            self._opened[name] = _signature(name)

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Record what is opened inside."""
        _listen()
        _watchers.append(self)
        try:
            yield
        finally:
            _watchers.remove(self)

    def digests(self) -> dict[str, str]:
        """Return each input's digest, by its path from the working folder where possible."""
        return {
            _portable(Path(name)): contents if signature == _signature(name) else CHANGED
            for name, signature in sorted(self._opened.items())
            if name not in self._written and (contents := self._digest(name))
        }

    def _digest(self, name: str) -> str | None:
        if name not in self._digests:
            self._digests[name] = self._digest_if_input(name)
        return self._digests[name]

    def _digest_if_input(self, name: str) -> str | None:
        path, signature = Path(name), self._opened[name]
        # What appeared after the code began is its scratch space, or another program's reply.
        was_there = bool(signature) and signature[-1] <= self._start
        return digest(path) if was_there and path.is_file() and self._is_users(path) else None

    def _is_users(self, path: Path) -> bool:
        if is_installed(path) or "__pycache__" in path.parts:
            return False
        if any(path.is_relative_to(home) for home in self._homes if len(home.parts) > 1):
            return True
        return path.parts[1] not in SYSTEM and not {".cache", ".config"} & set(path.parts)


_watchers: list[Reads] = []


@cache
def _listen() -> None:
    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if _watchers and event == "open" and not isinstance(arguments[0], int):
            writes = bool(arguments[2] & (os.O_WRONLY | os.O_TRUNC | os.O_APPEND))
            for watcher in _watchers:
                watcher.add(os.fsdecode(arguments[0]), writes=writes)

    sys.addaudithook(hook)


def _signature(name: str) -> tuple[int, ...]:
    try:
        status = os.stat(name)
    except (OSError, ValueError):
        return ()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _portable(path: Path) -> str:
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
