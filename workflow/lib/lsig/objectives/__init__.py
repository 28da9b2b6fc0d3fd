"""Designs for what one wants to know, and their errors in its own units.

`aim` says what that is. `methods` chooses for it, through `criteria`, `series` and `judge`.
`evaluator` values a design: each `examination` has several predictors answer for simulations that
they have not seen, and `stacking` blends them. Nothing in the paper's part imports from here.
"""
