# The study of Li, Belhadji and Marzouk (2024) at its own sample sizes, with our refined
# method beside theirs. README.md in this folder describes every key.
seed: 0
methods: [lsig, gaussian, nmc_greedy, random, refined]

settings:
  lsig: {outer: 1000, inner: 1000}
  gaussian: {samples: 2000}
  nmc_greedy: {outer: 1000, inner: 10000}

evaluation: {outer: 1000, inner: 10000, bounds: plain}

models:
  linear_gaussian:
    k: 50
    methods: [lsig, gaussian, nmc_greedy, random]  # at k = n there is nothing to refine
    trials: 10  # random designs; the other methods are exact here and run once
    parameters:
      n: 50
      d: 50
      forward_amplitude: 1
      forward_length: 0.1
      prior_amplitude: 1
      prior_length: 0.02
      noise_amplitude: 0.01
      noise_length: 0.02

  epidemic:
    k: 10
    trials: 10
    parameters: {population: 100, end_time: 5, n: 50, log_rate_mean: 0, log_rate_sd: 0.25}

  spatial_poisson:
    k: 10
    trials: 50
    parameters: {side: 5, cells_per_side: 5, decay: 2, log_sd: 1}
