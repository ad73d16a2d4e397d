# @package _global_
# One Slurm job for each job of a sweep. Add hydra.launcher.partition=NAME.
defaults:
  - override /hydra/launcher: submitit_slurm

hydra:
  mode: MULTIRUN
  launcher:
    timeout_min: 120
    cpus_per_task: 4
    gpus_per_node: 1
    mem_gb: 16
    tasks_per_node: 1 # quakecast starts its own process for each GPU
