# What the subclasses of SequenceEncoder share.
_target_: quakecast.models.SequenceNetForecaster
experiments: [aftershocks]
members: 6 # copies of the network, which train apart and forecast together
refit: true # train anew with the validation period, before the test
without: [] # features to leave out of the summary, by how their names begin, such as tectonic
map_hidden: 32 # the width of the map's network
tails: # of a sequence's productivity, in the loss and in the simulator alike
  least_spread: 0.35 # of its logarithm
  most_deviations: 2.6 # a normal draw ends here, so that no rare one carries the mean
training:
  epochs: 7 # unless trainer.max_epochs is set
  batch_size: 256 # cases for each member
  map_batch_size: 32
  learning_rate: 0.008
  weight_decay: 0.2
  map_weight_decay: 0.15
  # The summary gets noise, in standard deviations, or the network would learn sequences by heart.
  input_noise: 0.25 # of what the list tells; a lone mainshock has none
  atlas_noise: 0.55 # of the atlas, the tectonics and the place
  map_noise: 0.5 # of what the map is told of the whole sequence
  map_dropout: 0.1 # of what it is told of each cell
fine_tuning: # in place of `training`, with init_from
  epochs: 3
  batch_size: ${..training.batch_size}
  map_batch_size: ${..training.map_batch_size}
  learning_rate: 0.001
  weight_decay: 0.0
  map_weight_decay: 0.0
  input_noise: ${..training.input_noise}
  atlas_noise: ${..training.atlas_noise}
  map_noise: ${..training.map_noise}
  map_dropout: ${..training.map_dropout}
loss:
  crps: 1.0 # of log(1 + count)
  log_score: 0.3 # of the count
  magnitudes: 0.15 # the log-likelihood of a month's first magnitudes
  # The weight of each count, by its window and how far above the cut it begins.
  day: [0.4, 0.2] # 0 and 0.5 magnitude units
  week: [1.0, 1.0, 0.5, 0.3] # 0, 0.5, 1.5 and 2.5
  month: [0.4, 0.3] # 0 and 1.5
  year: [0.3, 0.15] # 0 and 1.5
  larger: [1.0, 0.5] # from the mainshock's magnitude, in a week and in a month
  smaller: 0.5 # in a week from up to 1.5 units below the cut, where the catalog lists those
  # The b-value of the largest events rests on few of them, so its distance from top_b is squared
  # and weighed by top_b_prior.
  top_b: 1.1
  top_b_prior: 0.3
