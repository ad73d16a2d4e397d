# Lightning's early stopping. A model's own `patience` applies as well.
early_stopping:
  _target_: lightning.pytorch.callbacks.EarlyStopping
  monitor: val/loss
  patience: 3
  min_delta: 0.0
  check_on_train_epoch_end: false # it checks after validating, before the point to resume from
  strict: false # some fits have no validation period
