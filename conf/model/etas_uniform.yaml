# The ETAS of the EarthquakeNPP benchmark.
_target_: quakecast.models.EtasProcess
name: etas_uniform
experiments: [events]
smoothed_background: false
incompleteness: false
iterations: 150
