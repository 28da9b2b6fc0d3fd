"""The numerical engine: compiled loops, their NumPy reference, and threaded linear algebra."""
