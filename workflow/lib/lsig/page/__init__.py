"""Self-contained HTML pages. Everything put into a template is escaped."""

from collections.abc import Iterable, Sequence

from jinja2 import Environment, PackageLoader, StrictUndefined

from lsig.files.output import cell

TEMPLATES = Environment(
    loader=PackageLoader("lsig", "page"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def for_reading(value: object, decimals: int = 3) -> str:
    """A value rounded for a person; text stays as it is."""
    if isinstance(value, str):
        return value
    if isinstance(value, float) and abs(value) < 1e7:
        return f"{value:z.{decimals}f}"
    return f"{value:,}" if type(value) is int and value > 99_999 else cell(value)


TEMPLATES.filters["for_reading"] = for_reading


def table_page(title: str, columns: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """A page that is one table."""
    template = TEMPLATES.get_template("table.jinja")
    return template.render(title=title, columns=columns, rows=[list(row) for row in rows])
