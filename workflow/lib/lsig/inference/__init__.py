"""What a prior's density allows: Markov moves, and bounds on information that have no ceiling.

`space` makes the parameters unbounded and continuous. `mixture` holds the proposals, which
`moves` and `normaliser` fit to a population, and `proposals` to each simulated data set, by a
`climb`. `importance` turns them into bounds.
"""
