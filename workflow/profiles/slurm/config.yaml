# One Slurm job a scan. Add your site's account and partition:
#   default-resources: {slurm_account: NAME, slurm_partition: NAME}
executor: slurm
jobs: 200
# A job that ran out of memory gets more the next time.
retries: 2
latency-wait: 60
# Unlike sacct, this works without an accounting database.
slurm-status-command: squeue
