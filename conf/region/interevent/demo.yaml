# @package _global_
data:
  magnitude_step: 0.2
