_target_: quakecast.forecasters.frequency.FrequencyForecaster
name: smoothed
experiments: [location]
smooth: true
