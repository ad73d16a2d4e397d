_target_: quakecast.models.UsgsEtasForecaster
name: usgs_etas
experiments: [aftershocks]
