# @package _global_
data:
  input_magnitude: 2.0
  target_magnitude: 3.5
  train_start: 1981
  validation_start: 2004
  test_start: 2009
  end: 2019-10-11
