# @package _global_
data:
  min_magnitude: 3.5
  validation_start: 2002
  test_start: 2008
  end: 2020
  density: 2.0
  scoring:
    min_mainshock: 5.1
