_target_: quakecast.models.RtlBoosting
name: boosting_rtl
experiments: [location]
radii_km: [25, 50, 100]
spans_days: [20, 45, 90]
trees: 150
depth: 4
learning_rate: 0.1
l2_penalties: [10, 100, 1000] # the one with the lowest validation loss is kept
