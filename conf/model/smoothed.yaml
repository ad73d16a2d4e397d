_target_: quakecast.models.FrequencyForecaster
name: smoothed
experiments: [location]
smooth: true
