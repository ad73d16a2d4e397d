# What the subclasses of NextEventDensity share.
_target_: quakecast.models.DensityModel
experiments: [events]
depth: false # also see depths
refit_epochs: 3 # of further training, with the validation period
training:
  epochs: 12
  steps_per_epoch: 25
  events: 8192 # consecutive ones in a step
  learning_rate: 0.01
  context: 96 # the most events that the network reads in one call, in training and in scoring
