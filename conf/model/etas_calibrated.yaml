defaults:
  - base/etas_as_baseline@_here_
  - _self_

_target_: quakecast.models.EtasForecaster
name: etas_calibrated
experiments: [location]
calibration_years: 3 # the rates' level follows the positives of the windows that closed within this time
