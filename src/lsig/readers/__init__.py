"""Readers that turn users' files and in-memory tables into arrays of simulations."""
