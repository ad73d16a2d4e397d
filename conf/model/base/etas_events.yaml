_target_: quakecast.models.EtasProcess
name: etas
experiments: [events]
smoothed_background: true # a map of the independent events so far, in place of a uniform rate
incompleteness: true # a blind time after every event, and a completeness magnitude that moves
smaller_magnitudes: ${oc.select:model.smaller_magnitudes,0.0} # it sees what the model sees
iterations: 150 # of L-BFGS, at most
