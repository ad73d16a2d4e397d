seed: 0
protocol: strict
data_dir: null
output_dir: run
resume: null
trainer:
  accelerator: auto
  devices: 1
  precision: 32-true
  max_epochs: null
logger:
  name: csv
experiment: location
baselines: []
data:
  cell_degrees: 0.1
  window_days:
  - 10
  - 50
  issue_every_days: 10
  input_magnitude: 2.8
  target_magnitude: 3.5
  train_start: 2005
  validation_start: 2014
  test_start: 2017
  end: null
baseline:
  frequency:
    _target_: quakecast.forecasters.frequency.FrequencyForecaster
    name: frequency
    experiments:
    - location
    smooth: false
  smoothed:
    _target_: quakecast.forecasters.frequency.FrequencyForecaster
    name: smoothed
    experiments:
    - location
    smooth: true
  etas:
    _target_: quakecast.forecasters.etas.EtasForecaster
    name: etas
    experiments:
    - location
    min_magnitude: null
    fit_magnitude: null
    max_magnitude: null
    rounds: 2
    parents: 48
  boosting_indicator:
    _target_: quakecast.forecasters.boosting.IndicatorBoosting
    name: boosting_indicator
    experiments:
    - location
    frames: 150
    frame_days: 1
    trees: 150
    depth: 4
    learning_rate: 0.1
  boosting_rtl:
    _target_: quakecast.forecasters.boosting.RtlBoosting
    name: boosting_rtl
    experiments:
    - location
    radii_km:
    - 25
    - 50
    - 100
    spans_days:
    - 20
    - 45
    - 90
    trees: 150
    depth: 4
    learning_rate: 0.1
catalog:
  name: file
  title: your catalog
  simulated: false
  seed: 0
  path: simulated.csv.gz
  bounds:
  - 0
  - 1.2
  - -140
  - -138.5
  decluster: null
  decluster_options: {}
  read:
    columns: {}
    magnitudes: []
    timezone: null
    date_order: null
    depth_unit: null
    time_unit: null
    encoding: null
    skip_bad_rows: false
model:
  _target_: quakecast.forecasters.network.NetworkForecaster
  experiments:
  - location
  frame_days: 10
  channels:
  - magnitude
  - count
  - energy
  - days
  - months
  - years
  - prior
  residual: true
  prior: smoothed
  prior_strength: 1.0
  prior_floor: 0.02
  class_weight: 1.0
  learning_rate: 0.003
  weight_decay: 0.0
  anneal: true
  epochs: 3
  patience: 5
  sampling:
    batch_size: 4
    tile_cells: 8
    chunk_frames: 3
    chunks_per_sequence: 2
    sequences_per_epoch: 64
    warm_up_frames: 6
    block_frames: 32
    flips: true
  name: cnn_lstm
  network:
    _target_: quakecast.models.cnn_lstm.CnnLstm
    embedding_channels: 4
    hidden_channels: 4
