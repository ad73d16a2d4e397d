_target_: quakecast.forecasters.etas.EtasForecaster
name: etas
experiments: [location]
min_magnitude: null # of events that trigger; null is one unit below the target, if complete there
fit_magnitude: null # of events that the fit explains; null is half a unit higher, if there are enough
max_magnitude: null # null is half a unit above the largest event before the test
rounds: 5 # of drawing parents, fitting, and smoothing the background
parents: 48 # per event, in place of all earlier events
