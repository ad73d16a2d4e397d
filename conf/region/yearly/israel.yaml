# @package _global_
data:
  area_column: area
  min_magnitude: 2.0
  train_start: 1983
  validation_start: 2002
  test_start: 2006
  end: 2011
  rolling_end: 2023
