# What the networks that correct ETAS share.
defaults:
  - etas_as_baseline@etas # the ETAS model that the network corrects
  - _self_

calibration_years: 3 # as in etas_calibrated; null leaves the level as trained
