"""A model file's own modules, kept apart from another's of the same name, and never stale."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import lru_cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import ClassVar

from lsig.storage.installed import is_installed


class Neighbours:
    """The folders that a file imports from, and the modules that it has found there.

    They stay in place until another file's code runs, since a user's classes may import late.
    """

    _current: ClassVar["Neighbours | None"] = None

    def __init__(self, folder: Path) -> None:
        self._folders = [str(folder)]
        self._modules: dict[str, ModuleType] = {}
        self._packages: set[str] = set()

    def __getstate__(self) -> dict[str, object]:
        """A worker process imports what it needs for itself."""
        return vars(self) | {"_modules": {}}

    @contextmanager
    def in_reach(self) -> Iterator[None]:
        """Run the file's code inside this. As when it is run directly, its folder comes first."""
        if Neighbours._current is not self:
            if Neighbours._current is not None:
                Neighbours._current._withdraw()
            Neighbours._current = self
            sys.path[:0] = self._folders
            sys.modules.update(self._modules)
            _module_names.cache_clear()
        paths, modules = set(sys.path), _module_names(len(sys.modules), next(reversed(sys.modules)))
        sys.meta_path.insert(sys.meta_path.index(PathFinder), _FromSource)
        try:
            yield
        finally:
            sys.meta_path.remove(_FromSource)
            self._folders += [path for path in sys.path if path not in paths]
            now = _module_names(len(sys.modules), next(reversed(sys.modules)))
            if now is not modules:
                self._packages |= set(filter(self._holds, now - modules))

    def _holds(self, name: str) -> bool:
        places = (Path(folder, name + end) for folder in self._folders for end in ("", ".py"))
        file = getattr(sys.modules[name], "__file__", None)
        installed = file is not None and is_installed(Path(file))
        return "." not in name and not installed and any(place.exists() for place in places)

    def _withdraw(self) -> None:
        ours = [name for name in sys.modules if name.partition(".")[0] in self._packages]
        self._modules = {name: sys.modules.pop(name) for name in ours}
        for folder in filter(sys.path.__contains__, self._folders):
            sys.path.remove(folder)
            sys.path_importer_cache.pop(folder, None)


@lru_cache(1)
def _module_names(count: int, latest: str) -> frozenset[str]:
    """Listed again only after an import, since that takes longer than many a model's call."""
    return frozenset(sys.modules)


class _SourceLoader(SourceFileLoader):
    """Cached bytecode is checked by date and size, and so can miss an edit."""

    def get_code(self, fullname: str) -> CodeType:
        return compile(self.get_data(self.path), self.path, "exec", dont_inherit=True)


class _FromSource:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target)
        if spec is None or spec.origin is None or type(spec.loader) is not SourceFileLoader:
            return spec
        if not is_installed(Path(spec.origin)):
            spec.loader = _SourceLoader(name, spec.origin)
        return spec
