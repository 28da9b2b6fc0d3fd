"""The code that a study's computing jobs run.

It imports nothing from the folder above, so an edit to the planning, the tables or the figures
reruns none of those jobs.
"""
