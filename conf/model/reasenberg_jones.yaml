_target_: quakecast.models.ReasenbergJonesForecaster
name: reasenberg_jones
experiments: [aftershocks]
