# Every key that format 3 added. The test writes the files.
k: 1
methods: [gaussian]
evaluation: {outer: 50, inner: 200}

models:
  # These are only planned. Each can be read, and its constraints met, only if its keys take effect.
  plain:
    table: named_like_stan.csv
    noise: {sd: 1}
    read: {format: table}
    required: [log_lik]
  filtered:
    table: two_sites.csv
    noise: {sd: 1}
    where: [site=north]
  patterned:
    table: table.csv
    noise: {sd: 1}
    quantities: "truth/run_*.csv"
    target: [depth]
  settings:
    python: assay.py
    methods: [refined]
    required: [[0.1, hepes, 2]]

  # These are run.
  decided:
    table: payoffs.csv
    noise: {sd: sigma}
    read: {where: [batch=1]}
    decide: [npv, 0]
    units: {npv: kEUR}
    evaluation: {outer: 1000, inner: 1000}
  seen:
    python: line.py
    observed: so_far.csv
    observed_columns: [time, reading]
    units: {slope: m/s}
