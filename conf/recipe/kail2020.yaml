# @package _global_
# The settings of Kail et al. (2020), for model=cnn_lstm, cnn or unet. The paper does not say how
# long it trained or how it cut the sequences, so `epochs` and `sampling` are ours.
model:
  frame_days: 1
  channels: [magnitude]
  prior: frequency
  class_weight: 1000
  learning_rate: 0.0003
  anneal: false
  epochs: 4
  sampling:
    batch_size: 8
    chunk_frames: 10
    chunks_per_sequence: 15
    sequences_per_epoch: 160
    warm_up_frames: 150
    block_frames: 1000
    flips: false
history_frames: 150 # the days that cnn and unet see
