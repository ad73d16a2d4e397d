# @package _global_
# Searches conf/space/optuna/<experiment>/<model>.yaml for the lowest validation loss.
defaults:
  - override /hydra/sweeper: optuna

hydra:
  mode: MULTIRUN
  sweeper:
    direction: minimize
    study_name: quakecast
    storage:
      _target_: quakecast.runs.optuna_storage.study_storage
      path: ${hydra.sweep.dir}/optuna.db # an earlier sweep's file goes on with its study
    n_trials: 20
    n_jobs: 1
    sampler:
      seed: 0
      n_startup_trials: 6
