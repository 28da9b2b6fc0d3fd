"""Generative models: priors, simulators, and the samples that are drawn from them."""
