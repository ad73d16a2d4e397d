# Every events run has this model as a baseline, so its settings are in base/etas_adaptive.yaml.
defaults:
  - base/etas_adaptive@_here_
