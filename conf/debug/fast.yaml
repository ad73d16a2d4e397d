# @package _global_
# Trains and validates on one batch, and then forecasts, scores and reports as usual.
trainer:
  fast_dev_run: true
