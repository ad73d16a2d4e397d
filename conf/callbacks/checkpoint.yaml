# Keeps Lightning's checkpoints, which `load_from_checkpoint` reads.
checkpoint:
  _target_: lightning.pytorch.callbacks.ModelCheckpoint
  dirpath: null # null is epochs/<the fit's name> in the run folder
  monitor: val/loss
  save_top_k: 1
  save_last: true
