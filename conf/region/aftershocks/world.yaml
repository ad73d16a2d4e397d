# @package _global_
# The recipe of the shipped weights. docs/model-card.md credits the catalogs' agencies.
data:
  min_magnitude: 4.5
  validation_start: 2015
  test_start: 2019
  end: 2024
  worldwide: true
  density: 1.0
  tectonics: {boundaries: tectonics/plate_boundaries.csv.gz, slabs: tectonics/slabs.csv.gz}
  catalogs:
    - {file: socal.csv.gz, min_magnitude: 2.0, start: 1985}
    - {file: earthquakenpp/SaltonSea_catalog.csv.gz, min_magnitude: 1.0} # for its swarms
    - {file: israel.csv.gz, min_magnitude: 2.3, start: 1990}
    - {file: regions/alaska.csv.gz, min_magnitude: 3.0, start: 2010}
    - {file: regions/campi_flegrei.csv.gz, min_magnitude: 0.5, start: 2015}
    - {file: regions/costa_rica.csv.gz, min_magnitude: 2.7, start: 2014}
    - {file: regions/greece.csv.gz, min_magnitude: 4.6, start: 1964}
    - {file: regions/indonesia.csv.gz, min_magnitude: 4.5, start: 2016-07}
    - {file: regions/italy.csv.gz, min_magnitude: 2.5, start: 1990}
    # It lacks Tohoku's mainshock.
    - {file: regions/japan_inland.csv.gz, min_magnitude: 2.5, start: 1990, end: "2011-03-09"}
    - {file: regions/japan_inland.csv.gz, min_magnitude: 2.5, start: 2013}
    - {file: regions/new_madrid.csv.gz, min_magnitude: 1.8, start: 2000}
    # It lacks Kaikōura's mainshock.
    - {file: regions/new_zealand.csv.gz, min_magnitude: 3.5, start: 1987, end: "2016-11-13"}
    - {file: regions/oklahoma.csv.gz, min_magnitude: 2.7, start: 2010}
    - {file: regions/peru.csv.gz, min_magnitude: 4.5, start: 1995}
    - {file: regions/puerto_rico.csv.gz, min_magnitude: 2.7, start: 2008}
    # Before 2001, its large earthquakes have no aftershocks.
    - {file: regions/sichuan_yunnan.csv.gz, min_magnitude: 3.1, start: 2001}
    - {file: regions/switzerland.csv.gz, min_magnitude: 1.3, start: 2005}
  scoring:
    magnitudes: [4.5, 5.0]
    min_mainshock: 6.5
    feed:
      versions: world/feed_versions.csv.gz
      times: world/feed_times.csv.gz
      start: 2022
      min_mainshock: 6.0
      hours: [1, 18]
    regimes: world/regimes.npz
    catalogs:
      - regions/alaska.csv.gz
      - regions/costa_rica.csv.gz
      - regions/indonesia.csv.gz
      - regions/peru.csv.gz
      - regions/sichuan_yunnan.csv.gz
