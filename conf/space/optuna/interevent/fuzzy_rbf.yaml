hydra:
  sweeper:
    params:
      data.bands: range(1, 3)
      data.magnitude_step: choice(0.1, 0.2, 0.3)
