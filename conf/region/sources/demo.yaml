# @package _global_
crust:
  name: simulated
data:
  interpolator:
    epochs: 3
