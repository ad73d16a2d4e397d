_target_: quakecast.models.PoissonProcess
name: poisson
experiments: [events]
