seed: 5
k: 2

models:
  epidemic:
    trials: 2
    methods: [lsig, gaussian, refined]
    settings:
      lsig: {outer: 100, inner: 100}
      gaussian: {samples: 100}
      refined: {samples: 200}
    evaluation: {outer: 150, inner: 300, bounds: plain}
    parameters: {population: 100, end_time: 5, n: 6, log_rate_mean: 0, log_rate_sd: 0.25}

  prospect:
    python: prospect.py
    methods: [gaussian]
    settings:
      gaussian: {samples: 100}
    evaluation: {outer: 50, inner: 150}
    simulations: 126
    pieces: 2
    decide: [npv, 0]
    units: {npv: k€}
