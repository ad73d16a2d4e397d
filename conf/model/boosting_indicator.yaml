_target_: quakecast.models.IndicatorBoosting
name: boosting_indicator
experiments: [location]
frames: 150
frame_days: 1
trees: 150
depth: 4
learning_rate: 0.1
