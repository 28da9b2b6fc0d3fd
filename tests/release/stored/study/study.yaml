seed: 3
k: 3
trials: 2
methods: [lsig]
settings:
  lsig: {outer: 40, inner: 60}
evaluation: {outer: 40, inner: 150}

models:
  decay:
    python: decay.py
    required: ["NO", "01"]
    forbidden: [late]

  # Each constraint rules out one of the three best sites, and the budget ends the design early.
  gauges:
    table: gauges.csv
    read: {ignore: [depth]}
    noise: {family: gaussian, sd: 2}
    candidates: sites.csv
    coordinates: [km]
    trials: 1
    methods: [refined]
    required: [mill]
    forbidden: [weir]
    budget: 2.5
    min_distance: 1
