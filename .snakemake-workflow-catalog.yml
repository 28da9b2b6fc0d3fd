usage:
  mandatory-flags:
    desc: >-
      None. The lsig package must be installed beside Snakemake, also with --sdm conda; the first
      run prints the command. To run jobs in the image, set `container` in the config.
    flags: ""
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
