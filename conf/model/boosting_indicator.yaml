_target_: quakecast.models.IndicatorBoosting
name: boosting_indicator
experiments: [location]
frames: 150
frame_days: 1
trees: 150
depth: 4
learning_rate: 0.1
l2_penalties: [0.01, 0.1, 1, 10, 100] # the one with the lowest validation loss is kept
