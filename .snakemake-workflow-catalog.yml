usage:
  mandatory-flags:
    desc: None. To run jobs in the image, set `container` in the config.
    flags: ""
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
