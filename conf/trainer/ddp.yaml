# Two GPUs, or two processes on a machine without any.
defaults:
  - default
  - _self_

devices: 2
