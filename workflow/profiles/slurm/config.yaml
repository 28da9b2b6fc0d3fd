# snakemake --profile workflow/profiles/slurm
#
# Each rule sets its own memory and run time from the problem's size, and doubles both on a
# retry. Add your site's account and partition on the command line:
#   --default-resources slurm_account=NAME slurm_partition=NAME
executor: slurm
jobs: 50
retries: 2
keep-going: true
latency-wait: 60

# sacct calls a cancelled job "CANCELLED by UID", which the executor plugin 2.8 takes for a running
# one, and waits for without end. squeue says "CANCELLED", and needs no accounting database.
slurm-status-command: squeue

# The most cores that one submission asks for.
cores: 8

# Three trials to a submission, and one for the tables and figures that are made from other tables.
group-components:
  trial: 3
  summary: 1000
