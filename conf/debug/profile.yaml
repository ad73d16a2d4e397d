# @package _global_
# Times one epoch, and writes the table to profile/ in the run folder.
trainer:
  profiler: simple # or advanced, or pytorch
  max_epochs: 1
