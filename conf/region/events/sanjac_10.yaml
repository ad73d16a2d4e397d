# @package _global_
data:
  min_magnitude: 1.0
  auxiliary_start: 2008
  train_start: 2009
  validation_start: 2014
  test_start: 2016
  end: 2018
  magnitude_step: 0.1
  spread: false # the benchmark's authors have done so
