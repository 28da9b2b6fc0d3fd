"""Where a study's outputs go, within its results folder."""

from collections.abc import Iterable

MODEL_TABLES = ("designs", "information", "summary", "costs", "notes", "errors", "error_summary")
ANSWER = ("design.tsv", "targets.tsv", "decision.tsv", "report.html")
CAMPAIGN_TABLES = ("campaign", "campaign_errors")
STUDY_TABLES = ("complexity", "claims", "orders", "refined", "campaigns", "leaderboard")
GENERAL_FIGURES = ("information", "designs", "errors")
PAPER_FIGURES = ("spectra", "intensity", "frequencies", "differences", "differences_with_random")
COMPARISON = "refined_comparison"
RECORDS = "logs/study"
REPORT = "report.html"


def model_table(model: str, name: str) -> str:
    return f"{model}/{name}.tsv"


def study_table(name: str) -> str:
    return f"{name}.tsv"


def table_page(name: str) -> str:
    return f"tables/{name}.html"


def figure_files(name: str) -> list[str]:
    return [f"figures/{name}.pdf", f"figures/{name}.png"]


def model_outputs(model: str) -> list[str]:
    """The tables and pages of one model."""
    tables = [model_table(model, name) for name in MODEL_TABLES]
    return [*tables, table_page(f"{model}_summary"), *(f"{model}/{name}" for name in ANSWER)]


def campaign_outputs(model: str) -> list[str]:
    tables = [model_table(model, name) for name in CAMPAIGN_TABLES]
    return [*tables, *figure_files(f"{model}_campaign")]


def study_outputs(tables: Iterable[str]) -> list[str]:
    """The given tables that span all models, and their pages."""
    return [path(name) for name in tables for path in (study_table, table_page)]
