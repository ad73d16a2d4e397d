# The same fit as the baseline etas, whose file explains these settings.
min_magnitude: ${oc.select:baseline.etas.min_magnitude,null}
fit_magnitude: ${oc.select:baseline.etas.fit_magnitude,null}
max_magnitude: ${oc.select:baseline.etas.max_magnitude,null}
rounds: ${oc.select:baseline.etas.rounds,5}
parents: ${oc.select:baseline.etas.parents,48}
