_target_: quakecast.forecasters.frequency.FrequencyForecaster
name: frequency
experiments: [location]
smooth: false
