# Every key that format 2 added. The test writes the files.
k: 1
methods: [gaussian]
settings:
  refined: {widest: 5000}
evaluation: {outer: 50, inner: 200, holdout: 0.5, bounds: plain, standard_error: 0.5}

models:
  # These are only planned. Each can be read, and its constraints met, only if its keys take effect.
  long:
    table: long.csv
    noise: {sd: 1}
    long: [run, well, month, head]
    required: [b_3]
  cube:
    table: cube.npz
    noise: {sd: 1}
    read: {variable: head, run_dimension: "1"}
    required: [b]
  coded:
    table: coded.csv
    noise: {sd: 1}
    read: {missing: ["-9999"], gaps: drop-candidates}
  files: {table: "out/run_*.csv", noise: {sd: 1}, required: [b]}
  ranged:
    python: ranged.py
    k: 2
    methods: [refined]
    required: [[1, 2], [3, 4]]
    read: {gaps: drop-simulations}
    simulations: 100
    pieces: 2
  linear_gaussian:
    methods: [lsig]
    settings:
      lsig: {logarithm: true}

  # These are run.
  aimed:
    table: table.csv
    noise: {sd: 1}
    quantities: parameters.csv
    target: [r]
    compare: [[a], [d]]
    outer: 1000
    inner: 1000
    holdout: 0.6
    bounds: auto
    standard_error: 0.2
  field:
    table: table.csv
    noise: {family: included}
    columns: [a, c, d]
    reconstruct: true
    observed: so_far.csv
    update: gaussian
  wells: {table: table.csv, noise: {sd: 1}, candidates: wells.csv, groups: well}
  spread:
    table: table.csv
    noise: {sd: 1}
    candidates: sites.csv
    k: 4
    required: [a]
    min_distance_km: 100
    repeats: 2
    regions: side
    per_region: {north: [3, 3]}
  limited:
    table: levels.csv
    noise: {sd: 1}
    k: 2
    detection_limit: 3
    saturation_limit: 3.5
    evaluation: {outer: 4000, inner: 500}
  played:
    python: model.py
    k: 2
    cache: kept
    particles: 100
    campaign:
      policies: [random]
      trials: 2
      runs: 3
      batch: 2
      published:
        random: {lower: 1, upper: 2, by: A textbook}
