# snakemake --profile workflow/profiles/slurm
#
# Each rule sets its own memory and run time from the problem's size, and doubles both on a
# retry (lsig/study/resources.py). Add your site's account and partition on the command line:
#   --default-resources slurm_account=NAME slurm_partition=NAME
executor: slurm
jobs: 50
retries: 2
keep-going: true
latency-wait: 60

# The most cores that one submission asks for.
cores: 8

# Three trials to a submission, and one submission for all tables and figures.
group-components:
  trial: 3
  summary: 1000
