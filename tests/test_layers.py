"""Imports run one way: within each package, and from the toolkit to the paper's package."""

import ast
import graphlib
import sys

from studies import ROOT

FILES = {
    ".".join(file.relative_to(library).with_suffix("").parts).removesuffix(".__init__"): file
    for library, name in ((ROOT / "workflow/lib", "lsig_core"), (ROOT / "src", "lsig"))
    for file in (library / name).rglob("*.py")
}
CORE = [module for module in FILES if module.startswith("lsig_core")]
LAYERS = """
    aliases errors checks options names by_name accounting progress compatibility
    kernel noise storage simulation spaces objectives search methods inference readers models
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
    graph = {module: set(imports(module)) & FILES.keys() for module in FILES}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(FILES)


def packages_of(modules):
    used = {name.partition(".")[0] for module in modules for name in imports(module)}
    return used - sys.stdlib_module_names


def test_the_papers_package_never_imports_the_toolkit():
    assert "lsig" not in packages_of(CORE)


def test_its_trials_need_numpy_and_the_compiler_alone_and_nothing_of_the_study():
    trials = [module for module in CORE if not module.startswith("lsig_core.study")]
    assert packages_of(trials) == {"lsig_core", "numpy", "llvmlite"}
    assert not [name for each in trials for name in imports(each) if "lsig_core.study" in name]
