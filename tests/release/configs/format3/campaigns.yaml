# Is adapting worth it? The four problems on which sequential design is usually tried.
# The published values are from Table 13 of Kerrigan, Hedman, Iqbal and Rainforth (2026),
# "TestBED", arXiv:2611.06633. Each of its adaptive policies was trained for 12 hours.
results: results/campaigns

models:
  source_finding:
    python: config/examples/source_finding.py
    k: 30
    campaign:
      trials: 10
      runs: 20
      published:
        adaptive: {lower: 18.56, upper: 20.03, by: "ActionBED, in Kerrigan et al. (2026)"}
        static: {lower: 8.87, by: Kerrigan et al. (2026)}
        random: {lower: 8.30, by: "Kerrigan et al. (2026), with standard normal points"}

  michaelis_menten:
    python: config/examples/michaelis_menten.py
    k: 20
    campaign:
      trials: 10
      runs: 40
      published:
        adaptive: {lower: 6.010, by: "DAD, in Kerrigan et al. (2026)"}
        static: {lower: 5.978, by: Kerrigan et al. (2026)}
        random: {lower: 4.975, by: "Kerrigan et al. (2026), with other random points"}

  ces:
    python: config/examples/ces.py
    k: 10
    campaign:
      trials: 10
      runs: 20
      published:
        adaptive: {lower: 15.77, upper: 16.24, by: "the best in Kerrigan et al. (2026)"}
        static: {lower: 11.25, by: Kerrigan et al. (2026)}
        random: {lower: 9.70, by: Kerrigan et al. (2026)}

  blood:
    python: config/examples/blood_any_time.py
    k: 10
    campaign:
      trials: 10
      runs: 60
      published:
        adaptive: {lower: 4.079, by: "DAD, in Kerrigan et al. (2026)"}
        static: {lower: 4.053, by: Kerrigan et al. (2026)}
        random: {lower: 3.370, by: Kerrigan et al. (2026)}
