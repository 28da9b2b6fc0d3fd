# The paper's study with small samples: a check that all runs. It gives no verdicts.
results: results/quick
seed: 0
trials: 2
methods: [lsig, gaussian, nmc_greedy, random, refined]

settings:
  lsig: {outer: 300, inner: 500}
  gaussian: {samples: 600}
  nmc_greedy: {outer: 100, inner: 500}
  refined: {samples: 2000}

evaluation: {outer: 300, inner: 3000, bounds: plain}

models:
  linear_gaussian: {k: 50, methods: [lsig, gaussian, nmc_greedy, random]}
  epidemic: {k: 10}
  spatial_poisson: {k: 10}
