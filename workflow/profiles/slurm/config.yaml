# Memory and run time come from the rules. Add your site's account and partition with
#   --default-resources slurm_account=... slurm_partition=...
executor: slurm
jobs: 200
# Each attempt doubles a job's memory and run time.
retries: 2
# A shared file system can be slow to show a finished job's output.
latency-wait: 60
keep-going: true
