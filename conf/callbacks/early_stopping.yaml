# Lightning's early stopping. A model's own `patience` applies as well.
early_stopping:
  _target_: lightning.pytorch.callbacks.EarlyStopping
  monitor: val/loss
  patience: 3
  min_delta: 0.0
  strict: false # some fits have no validation period
