"""Inference about the parameters: posteriors from data, and bounds on information from a density.

`update` picks the kind of `posterior` that a model allows: `particles` where the prior has a
density, `reweighting` where it has none, and `linear` for closed forms and the Gaussian update.
`importance` bounds information by importance sampling, with `proposals` that are fitted to each
simulated data set. Both work in the unconstrained coordinates of `transform`.
"""
