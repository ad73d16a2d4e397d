_target_: quakecast.models.EtasForecaster
name: etas
experiments: [location]
min_magnitude: null # the smallest event that triggers others; null is one unit below the target, if complete there
fit_magnitude: null # the smallest event in the likelihood; null is half a unit higher, if there are enough
max_magnitude: null # the largest possible; null is half a unit above the largest event before the test
rounds: 5 # how often to draw parents, fit, and smooth the background
parents: 48 # earlier events sampled as each event's possible triggers, in place of all
