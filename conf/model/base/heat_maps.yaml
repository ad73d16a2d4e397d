# What all networks over heat maps share. A model adds its `name` and `network`.
_target_: quakecast.models.NetworkForecaster
experiments: [location]
frame_days: 10 # the days that one input map, a frame, covers
# magnitude, count and energy describe a frame. days, months and years are counts in which events fade
# over about that long. prior is the long-term map of past seismicity.
channels: [magnitude, count, energy, days, months, years, prior]
residual: true # add the output to the prior's log-odds; if false, to those of the base rate (the share of positive cells)
prior: smoothed # or frequency
prior_strength: 1.0 # multiplies the prior's log-odds, relative to the base rate
prior_floor: 0.02 # the lowest prior, as a share of the base rate
class_weight: 1.0 # how much more a positive cell counts in the loss; divided out of the probabilities
learning_rate: 0.003
weight_decay: 0.0
anneal: true # the learning rate rises briefly, then falls as a cosine
epochs: ${oc.select:network_epochs,10}
patience: 5 # epochs without a better validation loss before stopping
sampling:
  batch_size: 32 # of all devices together
  tile_cells: 16 # the side of a training tile; null is the whole map
  chunk_frames: 3 # gradients flow back through this many frames, a chunk
  chunks_per_sequence: 2 # the network's memory carries on over this many chunks
  sequences_per_epoch: 1920
  warm_up_frames: 6 # frames that fill the memory before each block of validation or test
  block_frames: 64 # the frames in such a block
  flips: true # mirror training tiles at random
  workers: null # processes that build batches for each device; null is up to 4 on CUDA under Linux, else 0
