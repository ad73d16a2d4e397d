_target_: quakecast.models.FrequencyForecaster
name: frequency
experiments: [location]
smooth: false
