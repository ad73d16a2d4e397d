# @package _global_
data:
  min_magnitude: 2.8
  train_start: 1965
  validation_start: 2000
  test_start: 2008
  end: 2020
