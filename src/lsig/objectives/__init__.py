"""Objectives: what a design is for, how designs are compared, and how the chosen one is valued.

`base` has the interface, and `information`, `target`, `reconstruction`, `decision` and
`closed_form` are its kinds. Each has cheap Gaussian surrogates (`criteria`) to start a search, a
`scorer` that gives a loss for each simulation to race designs on, and an `evaluator` for the
values that are reported.
"""
