# The control of every encoder. Its settings are in base/decoder_only.yaml.
defaults:
  - base/decoder_only@_here_
