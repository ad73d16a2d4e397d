# @package _global_
# The settings of Kail et al. (2020), for model=cnn_lstm, cnn or unet. The paper does not say how
# long it trained or how it cut the sequences, so `epochs`, `patience` and `sampling` are ours.
model:
  frame_days: 1
  channels: [magnitude]
  standardise: false
  prior: frequency
  prior_floor: 0.02
  linear_terms: false
  quiet_below: 0
  auxiliary_steps: []
  calibration_years: null
  class_weight: 1000
  start_calibrated: false
  learning_rate: 0.0003
  anneal: false
  epochs: 20
  patience: 4
  sampling:
    batch_size: 8
    tile_cells: 16
    chunk_frames: 10
    chunks_per_sequence: 50
    sequences_per_epoch: 144
    warm_up_frames: 150
    block_frames: 350
    flips: false
history_frames: 150 # the days that cnn and unet see
lstm_channels: 32 # the hidden channels of cnn_lstm
