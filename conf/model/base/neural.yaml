# What the subclasses of NeuralPointProcess share. event_net.yaml explains the settings.
_target_: quakecast.models.NetworkProcess
experiments: [events]
smaller_magnitudes: 0.0
depth: false
refit_epochs: 3
training:
  epochs: 8
  steps_per_epoch: 25
  places: 4096
  learning_rate: 0.01
  uniform_learning_rate: 0.08
  weight_penalty: 3.0
  modulation_penalty: 0.005
  smaller_weight: 0.5
  context: 96 # the most events that the network reads in one call, in training and in scoring
