# @package _global_
crust:
  name: sanjacinto-crust
data:
  quality: [A]
  basement_km: 4.5 # the paper has 4 to 5 km
  train_start: 1981
  validation_start: 2004
  test_start: 2009
