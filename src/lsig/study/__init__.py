"""The Snakemake workflow's library: planning and summaries here, and the computing in `jobs`."""
