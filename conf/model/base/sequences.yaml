# What the subclasses of SequenceEncoder share.
_target_: quakecast.models.SequenceNetForecaster
experiments: [aftershocks]
members: 6 # copies of the network, which train apart and forecast together
refit: true # train anew with the validation period, before the test
training:
  epochs: 7
  batch_size: 256 # cases for each member
  learning_rate: 0.008
  weight_decay: 0.2
  # The summary gets noise, in standard deviations, or the network would learn sequences by heart.
  input_noise: 0.1
  atlas_noise: 0.45
fine_tuning: # in place of `training`, with init_from
  epochs: 3
  batch_size: ${..training.batch_size}
  learning_rate: 0.001
  weight_decay: 0.0
  input_noise: ${..training.input_noise}
  atlas_noise: ${..training.atlas_noise}
loss:
  crps: 1.0 # of log(1 + count)
  log_score: 0.3 # of the count
  magnitudes: 0.15 # the log-likelihood of a month's magnitudes
  # The weight of each count, by its window and how far above the cut it begins.
  day: [0.4, 0.2] # 0 and 0.5 magnitude units
  week: [1.0, 1.0, 0.5, 0.3] # 0, 0.5, 1.5 and 2.5
  month: [0.4, 0.3] # 0 and 1.5
  year: [0.3, 0.15] # 0 and 1.5
