"""The version of both packages and of the workflow."""

__version__ = "0.4.0"
