"""Where one may measure, turned into the finite list of candidates that every method works on.

A `space` adds repeats and leaves out what has been observed. Over ranges it is a set that fills
them, and `zoom` goes on between its points. `single` is a quick choice of one measurement.
"""
