# wandb sweep wandb-sweep.yaml, then wandb agent with the id that it prints. Afterwards,
# `python train.py best_of=runs` scores the best trial in runs/ on the test.
program: train.py
method: bayes
metric:
  name: validation_loss
  goal: minimize
parameters:
  model.learning_rate:
    distribution: log_uniform_values
    min: 0.0005
    max: 0.01
  model.prior_strength:
    min: 0.5
    max: 1.0
  model.network.hidden_channels:
    values: [16, 32, 48]
command:
  - ${env}
  - ${interpreter}
  - ${program}
  - catalog=socal
  - logger=wandb
  - trial=true # which keeps the test out of the search
  - ${args_no_hyphens}
