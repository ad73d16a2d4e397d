defaults:
  - base/on_etas@_here_
  - _self_

_target_: quakecast.models.EtasNetForecaster
name: etas_net
experiments: [location]
# A feature is a sum of past events. There is one for each way to weight an event, each lifetime over
# which it fades, and each width of smoothing. The weightings are:
#   count, size, moment: each event as 1, as 10^(M/2) and as 10^M, for the local productivity and b-value
#   episodes: each event for less, the sooner it follows others in its cell, to tell steady activity from bursts
#   small: all smaller events in the catalog, even those below data.input_magnitude, which trace finer faults
#   large, large_episodes: only larger events, whose record a changing seismic network does not distort
weightings: [count, size, moment, episodes, small, large, large_episodes]
lifetimes_days: [1, 6, 30, 180, 1100, 8000]
widths_cells: [0.15, 0.8, 2.5, 8]
auxiliary_steps: [0.5, 1.0, 1.5] # also learn the magnitudes this far below the target
mix: true # add a weighted sum of the features to the ETAS rate
hidden: 16 # nodes of the residual network; 0 leaves it out
shrinkage: 0.8 # the penalty that keeps the residual network's output small
surprise_cap: 3 # a forecast date counts for at most this many times its expected positives, lest one huge sequence such as Tohoku's dominate; null for no cap
learning_rate: 0.003
mix_learning_rate: 0.04 # for the weights of that sum
rows: 150000 # how many (cell, date) pairs to sample for training, besides all positive ones
batch_size: 2048
steps_per_epoch: 50
epochs: 6 # unless trainer.max_epochs is set
