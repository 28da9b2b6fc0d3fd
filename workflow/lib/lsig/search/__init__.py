"""Constraints on a design, and the searches that respect them."""
