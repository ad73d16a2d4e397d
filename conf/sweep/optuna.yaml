# @package _global_
# Searches for the least validation_loss. The ranges come from the command line, and from
# space/optuna/<experiment>/<model>.yaml, here or in your --config-dir.
defaults:
  - override /hydra/sweeper: optuna

hydra:
  mode: MULTIRUN
  hydra_logging:
    loggers:
      alembic: {level: WARNING} # it would list each step of making the study's file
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
