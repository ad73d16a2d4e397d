_target_: quakecast.models.MlpMagnitudeModel
name: mlp
property: G # the rock property that is an input beside the coordinates; G is the shear modulus
hidden: 16 # nodes in the one hidden layer
optimizer:
  name: momentum
  learning_rate: 0.02
  beta: 0.9
  epochs: 12 # unless trainer.max_epochs is set
  steps_per_epoch: 150
  batch_size: 256
