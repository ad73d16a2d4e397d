# Every GPU of the machine, through DDP if there are several.
defaults:
  - default
  - _self_

accelerator: gpu
devices: auto
