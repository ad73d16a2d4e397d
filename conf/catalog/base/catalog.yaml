name: ???
title: ???
simulated: false
seed: 0 # of a simulated catalog
path: null # a file, a glob or a list; null is <data_dir>/<name>.csv.gz
bounds: null # [south, north, west, east]
polygon: null # in place of bounds: [[latitude, longitude], ...], or a GeoJSON file
margin_degrees: 0.0 # events this close to the polygon count as inside
benchmark_file: null # an EarthquakeNPP catalog, sought in the folder `path`, or else in data_dir
decluster: null # reasenberg, gardner-knopoff or daily-window
decluster_options: {} # such as +catalog.decluster_options.rfact=5
read: # see docs/catalog-formats.md
  columns: {} # such as +catalog.read.columns.magnitude=ML
  magnitudes: [] # columns or types in order of preference, such as [Mw, ML]
  timezone: null
  date_order: null
  depth_unit: null
  time_unit: null
  encoding: null
  skip_bad_rows: false
