_target_: quakecast.models.EventNet
name: event_net
experiments: [events]
pretraining: true # start from shipped weights that have seen nothing from the catalog's region
weights: null # a file from `quakecast pretrain`, to start from in their place
hidden: 64 # nodes in each layer of the perceptron
layers: 2
# What the perceptron sets. With none, the model is a mixture of three ETAS-like kernels.
parts: [productivity, width, centre, elongation, gain, detection]
smaller_magnitudes: 0.0 # also see the events down to this many units below the cut
depth: false # also see depths
refit_epochs: 3 # of further training, with the validation period
training:
  epochs: 6
  steps_per_epoch: 20
  places: 4096 # events whose places a step scores; it scores the times of all
  learning_rate: 0.0015
  uniform_learning_rate: 0.08 # of the uniform background, whose share differs widely between catalogs
  weight_penalty: 300.0 # nats per squared change of a weight, against all events' log-likelihood
  modulation_penalty: 0.005 # nats per event and squared output, on what rescales the whole rate
  smaller_weight: 0.5 # of the places of events below the cut, which are further training data
from_scratch: # in place of `training`, where there are no pretrained weights to start from
  epochs: 8
  steps_per_epoch: 25
  places: ${..training.places}
  learning_rate: 0.01
  uniform_learning_rate: ${..training.uniform_learning_rate}
  weight_penalty: 70.0
  modulation_penalty: ${..training.modulation_penalty}
  smaller_weight: ${..training.smaller_weight}
