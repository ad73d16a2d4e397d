# @package _global_
data:
  start: 1935
  end: 2012-07-01
  main_magnitude: 6.0
  min_magnitude: 3.2
