# @package _global_
data:
  min_magnitude: 2.5
  auxiliary_start: 1971
  train_start: 1981
  validation_start: 1998
  test_start: 2007
  end: 2020-01-17
  magnitude_step: 0.1
  spread: false # the benchmark's authors have done so
