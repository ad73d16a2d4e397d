# What the sets of the EarthquakeNPP benchmark share.
defaults:
  - catalog@_here_
  - _self_

margin_degrees: 0.0025 # its authors' jitter of repeated epicentres moved a few past the edge
