# @package _global_
crust:
  name: sanjacinto-crust
data:
  quality: [A]
  train_start: 1981
  validation_start: 2004
  test_start: 2009
