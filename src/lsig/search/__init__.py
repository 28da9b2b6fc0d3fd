"""The one search over designs, which serves every objective and every design space.

`refine` runs it: `greedy` and `exchange` give starts on cheap surrogates, and `racing` compares
designs on shared simulations. `shortlist` and `working_set` cut down many candidates.
"""
