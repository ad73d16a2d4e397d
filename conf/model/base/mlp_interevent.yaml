_target_: quakecast.models.MlpIntervalModel
name: mlp
widths: [5, 20, 60] # each of the two hidden layers tries these
optimizer:
  name: adam
  learning_rate: 0.02
  weight_decay: 0.01
  epochs: 3 # unless trainer.max_epochs is set
  steps_per_epoch: 50
