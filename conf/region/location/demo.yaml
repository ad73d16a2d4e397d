# @package _global_
data:
  input_magnitude: 2.8
  target_magnitude: 3.5
  train_start: 1985
  validation_start: 2008
  test_start: 2012
  end: 2020
network_epochs: 2 # which keeps the first run short
