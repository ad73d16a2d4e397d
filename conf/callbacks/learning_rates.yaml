# Logs the learning rate of every group of parameters, and not only of the first.
learning_rates:
  _target_: lightning.pytorch.callbacks.LearningRateMonitor
