import ast

from studies import ROOT

PACKAGE = ROOT / "workflow/lib/lsig"
LAYERS = [
    *(
        "version",
        "errors",
        "moved",
        "checks",
        "options",
        "names",
        "accounting",
        "parallel",
        "progress",
    ),
    *(
        "streams",
        "compiled",
        "workers",
        "noise",
        "models",
        "estimators",
        "selection",
        "methods",
        "places",
        "density",
        "posterior",
        "targets",
        "steps",
        "files",
        "given",
        "campaign",
    ),
    *("plots", "page", "answer", "study", "cli", "__init__", "__main__"),
]


def imported_layers(file):
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.ImportFrom) and node.module == "lsig":
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module.startswith("lsig."):
            yield node.module.split(".")[1]
        elif isinstance(node, ast.Import) and node.names[0].name.partition(".")[0] == "lsig":
            yield "__init__"


def test_no_import_runs_upwards():
    upward = [
        (str(file.relative_to(PACKAGE)), layer)
        for file in PACKAGE.rglob("*.py")
        for layer in imported_layers(file)
        if LAYERS.index(layer)
        > LAYERS.index(file.relative_to(PACKAGE).parts[0].removesuffix(".py"))
    ]
    # `Model.given` and `from_ensemble` are doors into the rest, which open only when called.
    assert sorted(upward) == [("models/model.py", "files"), ("models/model.py", "given")]
