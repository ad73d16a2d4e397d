# What all networks over heat maps share. A model adds its `name` and `network`.
defaults:
  - on_etas@_here_
  - _self_

_target_: quakecast.models.NetworkForecaster
experiments: [location]
frame_days: 10 # the days that one input map, a frame, covers
# What a frame holds for each cell:
#   magnitude, count, energy: the frame's largest magnitude, and the logs of its count and its Benioff strain
#   days, weeks, months, years: counts in which events fade over 2, 30, 60 and 400 days
#   episodes_months, episodes_years, episodes_decades: counts that fade over 180, 1,100 and 8,000 days and
#     discount an event that soon follows others in its cell, which tells steady activity from bursts
#   region_months, region_decades: the first and last of those, smoothed over 3 and 8 cells
#   size_weeks, size_years, region_size: sums of 10^(M/2) that fade over 30, 1,100 and 180 days, the last
#     smoothed over 2.5 cells; beside the counts, they hold the local b-value
#   prior: the prior's log-odds
channels: [magnitude, count, energy, weeks, episodes_months, episodes_years, episodes_decades, region_months, region_decades, size_weeks, size_years, region_size, prior]
standardise: false # give the network each channel with a mean of 0 and a spread of 1
residual: true # add the output to the prior's log-odds; if false, to those of the base rate (the share of positive cells)
prior: etas # its forecast on each date; or a fixed map, smoothed or frequency
prior_strength: 1.0 # multiplies the prior's log-odds, relative to the base rate
prior_floor: 0.002 # the lowest prior, as a share of the base rate
linear_terms: true # add a weighted sum of the fading counts to the prior, and one of all channels to the output
auxiliary_steps: [0.5, 1.0, 1.5] # also learn the magnitudes this far below the target
# These four apply to the prior etas alone.
quiet_below: 1.5 # cells whose prior is below this many times the base rate get no residual, and cnn_lstm skips them
shrinkage: 0.05 # the penalty that keeps the residual small
network_shrinkage: 25000 # the network's own part has a further penalty of this / training positives, so a small catalog gets a stronger one
surprise_cap: 3 # a forecast date counts for at most this many times its expected positives, lest one huge sequence dominate; null for no cap
class_weight: 1.0 # how much more a positive cell counts in the loss; divided out of the probabilities
start_calibrated: true # start from the prior or base rate whatever the class weight; if false, the network must learn that shift
learning_rate: 0.0015
linear_learning_rate: 0.002 # of the linear terms
weight_decay: 0.0
anneal: true # the learning rate rises briefly, then falls as a cosine
epochs: ${oc.select:network_epochs,5} # unless trainer.max_epochs is set
patience: 5 # epochs without a better validation loss before stopping
sampling:
  batch_size: 32 # of all devices together
  tile_cells: 10 # the side of a training tile; null is the whole map
  chunk_frames: 4 # gradients flow back through this many frames, a chunk
  chunks_per_sequence: 2 # the network's memory carries on over this many chunks
  sequences_per_epoch: 4480
  # These two add up to a training sequence, so that the memory is never older than in training.
  warm_up_frames: 2 # frames that fill the memory before each block of validation or test
  block_frames: 6 # the frames in such a block
  flips: true # mirror training tiles at random
  workers: null # processes that build batches for each device; null is up to 4 on CUDA under Linux, else 0
