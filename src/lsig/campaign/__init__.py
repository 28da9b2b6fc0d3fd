"""Experiments in rounds: the loop that drives an instrument, and whole campaigns in simulation."""
