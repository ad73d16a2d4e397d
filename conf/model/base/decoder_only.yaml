# An encoder that returns zeros, so that only the shared decoder learns. See neural.yaml.
_target_: quakecast.models.NetworkProcess
name: decoder_only
experiments: [events]
network:
  _target_: quakecast.models.DecoderOnly
smaller_magnitudes: 0.0
depth: false
refit_epochs: 3
training:
  epochs: 8
  steps_per_epoch: 25
  places: 4096
  learning_rate: 0.04 # so few weights need larger steps; more epochs gain nothing
  uniform_learning_rate: 0.08
  modulation_penalty: 0.005
  smaller_weight: 0.5
