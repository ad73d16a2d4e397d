# What the networks over seismicity indicators share.
# An epoch is the iterations between two checks. trainer.max_epochs, if set, replaces `iterations`.
optimizer:
  name: lm # Levenberg-Marquardt; lm_by_month, a step after each month, for model=recurrent; or adam
  iterations: 1000 # the paper's three stopping rules: so many iterations,
  goal: 0.001 # this mean squared error,
  min_gradient: 1.0e-7 # or a gradient this small
  damping: 1.0 # lm's first damping; more makes its steps shorter
  learning_rate: 0.01 # for adam
  patience: 10 # checks without a better validation loss before stopping, under protocol=strict
  bits: 64 # floating-point bits, 64 or 32; trainer.precision does not apply
