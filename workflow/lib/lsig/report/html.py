"""The templates. Everything put into one is escaped."""

from collections.abc import Iterable, Sequence

from jinja2 import Environment, PackageLoader, StrictUndefined

from lsig.report.text import Figures, for_reading

TEMPLATES = Environment(
    loader=PackageLoader("lsig.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.filters["for_reading"] = for_reading
TEMPLATES.tests["text"] = lambda value: isinstance(value, str) and not isinstance(value, Figures)


def table_page(title: str, columns: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """A page that is one table."""
    template = TEMPLATES.get_template("table.jinja")
    return template.render(title=title, columns=columns, rows=[list(row) for row in rows])
