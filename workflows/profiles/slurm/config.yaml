# ./run paper --profile workflows/profiles/slurm --config threads=16 memory_limit_gb=120
# The rules state their own memory and time. Add slurm_account and slurm_partition to
# default-resources if your site has no defaults.
executor: slurm
jobs: 50
latency-wait: 60
keep-going: true
set-resources:
  run_method:
    slurm_extra: "'--exclusive'" # nothing else may run beside a clock
