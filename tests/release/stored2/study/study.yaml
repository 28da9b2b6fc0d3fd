seed: 3
k: 2
methods: [gaussian]
settings:
  gaussian: {samples: 100}
evaluation: {outer: 50, inner: 150}

models:
  steady:
    python: steady.py
    simulations: 126
    pieces: 3
    observed: so_far.csv

  # About one draw in five fails.
  patchy:
    python: patchy.py
    simulations: 86
    pieces: 2
    gaps: drop-simulations

  loop:
    python: loop.py
    particles: 200
    campaign:
      policies: [adaptive, static]
      trials: 1
      runs: 4
      published:
        static: {lower: 0.4, upper: 0.6, by: A textbook}
