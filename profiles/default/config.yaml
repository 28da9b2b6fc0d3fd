# Used by every run. An output left by a killed job is made again, not trusted.
rerun-incomplete: true
# Hundreds of short jobs would spend longer in the default integer-programming scheduler.
scheduler: greedy
show-failed-logs: true
