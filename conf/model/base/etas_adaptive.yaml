# ETAS that also follows its own recent errors, and the pattern of the epicentres around each event.
_target_: quakecast.models.AdaptiveEtas
name: etas_adaptive
experiments: [events]
smaller_magnitudes: 0.0 # also see the events down to this many units below the cut
iterations: 150 # of L-BFGS, at most
