# Every key of release 0.1.0. The test writes the tables that are not in this folder.
seed: 7
results: elsewhere/out
container: lsig.sif
k: 2
trials: 2
methods: [refined, lsig, gaussian, nmc_greedy, random]
settings:
  refined: {samples: 500, effort: 1e7}
  lsig: {outer: 100, inner: 100}
  gaussian: {samples: 200}
  nmc_greedy: {outer: 50, inner: 100, shared: true}
evaluation: {outer: 100, inner: 1e3}

models:
  linear_gaussian:
    methods: [refined, lsig]
    parameters:
      n: 6
      d: 4
      forward_amplitude: 2
      forward_length: 0.3
      prior_amplitude: 0.5
      prior_length: 0.2
      noise_amplitude: 0.1
      noise_length: 0.4

  outbreak:
    builtin: epidemic
    parameters: {population: 30, end_time: 2, n: 4, log_rate_mean: -1, log_rate_sd: 0.5}
    required: [0.5]

  cells:
    builtin: spatial_poisson
    parameters: {side: 4, cells_per_side: 2, decay: 1, log_sd: 0.5}
    methods: [random]

  own-model:
    python: own.py
    depends_on: [own_constants.py]
    k: 1
    trials: 3
    methods: [lsig]
    settings:
      lsig: {outer: 1000, inner: 1000}
    evaluation: {outer: 50, inner: 200}
    seconds_per_simulation: 60
    simulator_mb: 50000

  messy:
    table: messy.txt
    read:
      header_row: 2
      skip_rows: [3]
      ignore: [remark]
      keep: [year]
      gaps: drop-simulations
      delimiter: ":"
      decimal: ","
      encoding: cp1250
    noise: {family: gaussian, sd: [1, 2, 1], relative_sd: 0.1}
    candidates: places.csv
    coordinates: [km]
    methods: [random]
    required: [year]
    forbidden: [Łódź]
    budget: 5
    min_distance: 1

  correlated:
    table: book.xlsx
    read: {sheet: sideways, transpose: true, gaps: drop-candidates}
    noise: {covariance: covariance.csv}
    methods: [random]
    required: ["NO"]

  logs_of: {table: shares.npy, noise: {family: lognormal, sd: 0.1}, methods: [random]}
  counts: {table: shares.npy, noise: {family: poisson}, methods: [random]}
  shares: {table: shares.npy, noise: {family: binomial, trials: 9}, methods: [random]}
  bursts:
    table: shares.npy
    read: {gaps: error}
    noise: {family: negative_binomial, dispersion: 0.5}
    methods: [random]
