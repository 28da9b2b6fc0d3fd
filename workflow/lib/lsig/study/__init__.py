"""What the workflow's rules and scripts call: a study's config, steps and tables."""
