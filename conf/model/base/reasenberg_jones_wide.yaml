_target_: quakecast.models.ReasenbergJonesForecaster
name: reasenberg_jones_wide
experiments: [aftershocks]
gamma_shape: 2.5 # of a further factor on the productivity
