# What all networks over heat maps share. A model adds its `name` and `network`.
_target_: quakecast.forecasters.network.NetworkForecaster
experiments: [location]
frame_days: 10
# magnitude, count and energy describe a frame. days, months and years are fading counts.
channels: [magnitude, count, energy, days, months, years, prior]
residual: true # add the output to the prior's logit; otherwise to the base rate's
prior: smoothed # or frequency
prior_strength: 1.0 # multiplies the prior's log-odds, relative to the base rate
prior_floor: 0.02 # the lowest prior, as a share of the base rate
class_weight: 1.0 # of positives in the loss; undone in the probabilities
learning_rate: 0.003
weight_decay: 0.0
anneal: true # a short warm-up, then a cosine
epochs: ${oc.select:network_epochs,10}
patience: 5 # epochs without a better validation loss before stopping
sampling:
  batch_size: 32
  tile_cells: 16 # the side of a training tile; null is the whole map
  chunk_frames: 3 # gradients flow this far back
  chunks_per_sequence: 2 # the state carries on over this many chunks
  sequences_per_epoch: 1920
  warm_up_frames: 6 # before each block of validation or test
  block_frames: 64
  flips: true
