"""The templates. Everything put into one is escaped."""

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
