# @package _global_
data:
  min_magnitude: 2.5
  auxiliary_start: 1981
  train_start: 1985
  validation_start: 2004
  test_start: 2009
  end: 2019-10-11
