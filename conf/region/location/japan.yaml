# @package _global_
data:
  input_magnitude: 0.0 # all
  target_magnitude: 5.0
  train_start: 1990
  validation_start: 2012
  test_start: 2014
  end: 2020
