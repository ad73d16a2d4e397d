# TensorBoard, beside the CSV file. View it with: tensorboard --logdir runs
_target_: lightning.pytorch.loggers.TensorBoardLogger
save_dir: null # null is the run folder
name: tensorboard
default_hp_metric: false
