# @package _global_
data:
  min_magnitude: 2.5
  auxiliary_start: 1981
  train_start: 1985
  validation_start: 2005
  test_start: 2014
  end: 2020
  magnitude_step: 0.1
  spread: false # the benchmark's authors have done so
