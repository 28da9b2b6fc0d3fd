# Both examples as a study. First: python config/examples/simulate_plume.py results/data
results: results/examples
trials: 3
methods: [refined, lsig, gaussian, random]

models:
  blood:
    python: config/examples/blood_sampling.py
    k: 15

  plume:
    table: results/data/plume.csv
    noise: {family: gaussian, sd: 1, relative_sd: 0.1}
    candidates: results/data/sites.csv
    quantities: results/data/leaks.csv
    target: [leak_x, leak_y]
    methods: [refined, gaussian, random]  # lsig cannot choose for a target
    k: 6
    required: [A5]
    budget: 24
    min_distance: 1.4
