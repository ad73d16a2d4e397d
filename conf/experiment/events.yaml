# @package _global_
defaults:
  - _self_
  - /model@baseline.etas_adaptive: base/etas_adaptive
  - /model@baseline.decoder_only: base/decoder_only
  - /model@baseline.etas: base/etas_events
  - /model@baseline.etas_uniform: etas_uniform
  - /model@baseline.poisson: poisson
  - /catalog: demo
  - /model: event_net

experiment: events

# Scored beside the model. Their settings are under `baseline`, and so are those of model=etas.
# decoder_only is the control of an encoder, and is left out beside any other model.
baselines: [etas_adaptive, decoder_only, etas, etas_uniform, poisson]
baseline:
  etas_adaptive:
    smaller_magnitudes: ${oc.select:model.smaller_magnitudes,0.0} # it sees what the model sees
  decoder_only:
    smaller_magnitudes: ${oc.select:model.smaller_magnitudes,0.0}
    depth: ${oc.select:model.depth,false}

# What is null here is derived from the catalog, and printed.
data:
  min_magnitude: null # the cut: events of at least this magnitude are scored
  max_magnitude: null # of simulated events; null is 9.5
  magnitude_step: null # if set, magnitudes are rounded half up to it before the cut
  spread: true # spread rounded or repeated times and epicentres over their precision
  blur_km: 0.0 # move every epicentre by a Gaussian of this width, to see what gain is left
  auxiliary_start: null # events from here to train_start are history only; null takes all
  train_start: null
  validation_start: null
  test_start: null
  end: null
