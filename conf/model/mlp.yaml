# interevent and sources each have their own MLP.
defaults:
  - optional base@_here_: mlp_${experiment}
  - _self_

name: mlp
experiments: [interevent, sources]
