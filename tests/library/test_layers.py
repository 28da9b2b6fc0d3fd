"""The package's imports run one way, and the paper's core stands on the kernel alone."""

import ast
import graphlib
import sys

from studies import ROOT

LIBRARY = ROOT / "workflow/lib"
FILES = {
    ".".join(file.relative_to(LIBRARY).with_suffix("").parts).removesuffix(".__init__"): file
    for file in (LIBRARY / "lsig").rglob("*.py")
}
LAYERS = """
    version aliases errors checks options names by_name accounting progress streams compatibility
    kernel core noise storage simulation spaces objectives search methods inference readers models
    pipeline loading campaign report answer study cli __main__
""".split()  # noqa: SIM905


def imports(module):
    """All of them, also those inside functions and those for type checkers."""
    for node in ast.walk(ast.parse(FILES[module].read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in FILES else node.module for name in names)


def own_imports(module):
    return {name for name in imports(module) if name.partition(".")[0] == "lsig"}


def test_no_import_runs_upwards():
    def layer(module):
        return LAYERS.index(module.split(".")[1]) if "." in module else len(LAYERS)

    upward = [(a, b) for a in FILES for b in own_imports(a) if layer(b) > layer(a)]
    assert upward == []


def test_there_is_no_import_circle():
    graph = {module: own_imports(module) for module in FILES}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(FILES)


def test_the_core_imports_numpy_scipy_and_the_kernel_alone():
    used = {name for module in FILES if module.startswith("lsig.core") for name in imports(module)}
    outside = {name for name in used if not name.startswith(("lsig.core", "lsig.kernel"))}
    assert {name.partition(".")[0] for name in outside} - sys.stdlib_module_names <= {
        "numpy",
        "scipy",
    }
