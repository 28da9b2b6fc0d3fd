"""Turning the files that a user names into a model with its costs and observations."""
