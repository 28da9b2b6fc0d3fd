"""Design spaces: what may be picked, at what cost, and within which constraints.

Each kind presents itself as a finite list of picks, and each pick as a block of readings, so that
every method and objective works on all of them.
"""
