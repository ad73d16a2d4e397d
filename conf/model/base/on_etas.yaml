# What the networks that correct ETAS share.
etas: # the ETAS model that the network corrects; by default the same as the baseline
  min_magnitude: ${oc.select:baseline.etas.min_magnitude,null}
  fit_magnitude: ${oc.select:baseline.etas.fit_magnitude,null}
  max_magnitude: ${oc.select:baseline.etas.max_magnitude,null}
  rounds: ${oc.select:baseline.etas.rounds,5}
  parents: ${oc.select:baseline.etas.parents,48}
calibration_years: 3 # as in etas_calibrated; null leaves the level as trained
