"""What comes before and after the trials. No trial imports it, so an edit here reruns none.

schema, plan     the config, checked, and what it asks of each of the paper's models
variants         the methods that it names: variants, sweeps and plug-ins
tables, summary  the result tables, and means and paired differences over trials
claims           the paper's claims, each with a verdict
orders           Table 1, by counting
bound            the log-Sobolev bound beside the information that is left
figures, style   Figures 1 to 8, and the figure of the bound
comparison       any methods on any model, and the leaderboard; comparison_figures draws them
"""
