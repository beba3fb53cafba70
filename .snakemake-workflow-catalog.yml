# How the Snakemake workflow catalogue presents this workflow.
usage:
  mandatory-flags:
    desc: >-
      No flag is needed. beamstat itself must be installed beside Snakemake, with `pip install .`
      in a clone of the same version.
    flags: ""
  software-stack-deployment:
    conda: true
    singularity: false
    singularity+conda: false
  report: true
