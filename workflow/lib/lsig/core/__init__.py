"""The methods and models of Li, Belhadji and Marzouk (2024), arXiv:2402.15053.

These are plain functions on arrays, and they are the code that the study runs. X is the parameter,
Y holds the n candidate observations, and A is the set of those picked so far. Read them in order:

greedy       the loop that every method shares (Equation 4)
likelihoods  binomial, Poisson and Gaussian noise, as exponential families
nmc          mutual information by nested Monte Carlo (Equation 2)
scores       the posterior score (Equations 17 to 19)
log_sobolev  LSIG (Algorithm 1; Equations 16, 20 and 21)
baselines    NMC-greedy, the Gaussian approximation (Algorithm 2) and random selection
models       the linear-Gaussian, epidemic and spatial Poisson problems (Section 7)
"""
