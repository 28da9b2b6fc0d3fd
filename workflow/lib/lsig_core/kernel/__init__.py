"""What makes the paper's formulas fast. None of it changes what they compute.

ratios, sums  the likelihood ratios of nested Monte Carlo, in single precision where that is safe
fused, loops  the compiled loop that sums them; `language` builds it, and `layout` its arrays
cholesky      conditional variances, one pick at a time
products      products with wide matrices, in pieces that `parallel` can give to threads
"""
