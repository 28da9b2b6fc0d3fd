"""The value of a design to a decision: the expected value of sample information (EVSI).

With payoffs B, it is E[max E(B | y)] - max E(B). `payoffs` has the options, `objective` what a
search needs, `payments` what held-out simulations pay, and `value` the estimate with its interval.
"""
