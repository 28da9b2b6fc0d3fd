"""The study of Li, Belhadji and Marzouk (2024), arXiv:2402.15053, from its models to its figures.

X is the parameter, Y holds the n candidate observations, and A is the set of those picked so far.
With the paper open, read the modules in this order:

greedy       the loop that every method shares (Equation 4)
likelihoods  binomial and Poisson noise, as exponential families
models       the linear-Gaussian, epidemic and spatial Poisson problems (Section 7)
samples      the nested sample
nmc          mutual information by nested Monte Carlo (Equation 2)
scores       the posterior score (Equations 17 to 19)
log_sobolev  LSIG (Algorithm 1; Equations 16, 20 and 21)
baselines    NMC-greedy, the Gaussian approximation (Algorithm 2) and random selection
methods      those four, with their settings
evaluation   the information of a design's first k picks
plugins      a method that is a user's own function
study/       the config, the tables, the claims and the figures

`kernel/` makes the formulas fast. The other modules hold files, random streams and counters.
This package never imports the toolkit, `lsig`.
"""
