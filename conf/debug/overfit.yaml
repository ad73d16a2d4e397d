# @package _global_
# Trains on the same two batches in every epoch. A sound network's training loss falls.
trainer:
  overfit_batches: 2
  max_epochs: 50
