# Every method on 14 problems, ending in a leaderboard. To enter your own, add it to the variants
# and to the methods; see docs/compare.md. Run it from the top of a clone.
results: results/benchmark
seed: 0
trials: 6
leaderboard: true

variants:
  shared_nmc: {method: nmc_greedy, shared: true}
  log_gaussian: {method: gaussian, log_parameters: true}
  column_subsets: {python: config/examples/column_subsets.py}
methods: [lsig, gaussian, nmc_greedy, random, shared_nmc, log_gaussian, column_subsets, refined]
reference: lsig

evaluation: {outer: 8000, inner: 10000, bounds: plain}

# With choose_on, each trial's methods see a new table of so many rows, and the model judges.
models:
  epidemic: {k: 10}
  spatial_poisson: {k: 10}
  blood_sampling: {python: benchmarks/problems.py, model: BLOOD_SAMPLING, k: 15}
  oscillator: {python: benchmarks/problems.py, model: OSCILLATOR, k: 5}
  two_regimes: {python: benchmarks/problems.py, model: TWO_REGIMES, k: 6}
  rare_spikes: {python: benchmarks/problems.py, model: RARE_SPIKES, k: 5}
  low_counts: {python: benchmarks/problems.py, model: LOW_COUNTS, k: 8}
  overdispersed_counts: {python: benchmarks/problems.py, model: OVERDISPERSED_COUNTS, k: 6}
  many_parameters: {python: benchmarks/problems.py, model: MANY_PARAMETERS, k: 10}
  correlated_noise: {python: benchmarks/problems.py, model: CORRELATED_NOISE, k: 6}
  lognormal_decay: {python: benchmarks/problems.py, model: LOGNORMAL_DECAY, k: 6}
  plume_2000_rows: {python: benchmarks/problems.py, model: PLUME, k: 6, choose_on: 2000}
  saturating_40_rows: {python: benchmarks/problems.py, model: SATURATING, k: 5, choose_on: 40}
  counts_150_rows: {python: benchmarks/problems.py, model: COUNTS, k: 5, choose_on: 150}
