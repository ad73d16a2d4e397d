_target_: quakecast.forecasters.etas_net.EtasNetForecaster
name: etas_net
experiments: [location]
etas: # the prior is the baseline's own fit
  min_magnitude: ${oc.select:baseline.etas.min_magnitude,null}
  fit_magnitude: ${oc.select:baseline.etas.fit_magnitude,null}
  max_magnitude: ${oc.select:baseline.etas.max_magnitude,null}
  rounds: ${oc.select:baseline.etas.rounds,5}
  parents: ${oc.select:baseline.etas.parents,48}
# One feature for each weighting, lifetime and width.
weightings: [count, size, moment, episodes, small, large, large_episodes]
lifetimes_days: [1, 6, 30, 180, 1100, 8000]
widths_cells: [0.15, 0.8, 2.5, 8]
auxiliary_steps: [0.5, 1.0, 1.5] # further labels, this far below the target magnitude
mix: true # add a positive mix of the features to the ETAS rate
hidden: 16 # nodes of the residual network; 0 leaves it out
shrinkage: 0.8 # the penalty on the residual
surprise_cap: 3 # an issue counts for at most this many times its expected positives; null for no cap
learning_rate: 0.003
mix_learning_rate: 0.04
rows: 150000 # sampled cells, beside the positives
batch_size: 2048
steps_per_epoch: 50
epochs: 6
