# @package _global_
data:
  min_magnitude: 0.6
  auxiliary_start: 2008
  train_start: 2009
  validation_start: 2014
  test_start: 2017
  end: 2021
  magnitude_step: 0.1
  spread: false # the benchmark's authors have done so
