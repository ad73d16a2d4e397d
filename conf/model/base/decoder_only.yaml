# An encoder that returns zeros, so that only the shared decoder learns.
defaults:
  - neural@_here_
  - _self_

name: decoder_only
network:
  _target_: quakecast.models.DecoderOnly
