"""Learning from data: a model and some observations give a model whose prior is the posterior.

`update` picks the kind of `belief` that the model allows: `particles` where the prior has a
density, `weights` where it has none, and `linear` for closed forms and the Gaussian update.
"""
