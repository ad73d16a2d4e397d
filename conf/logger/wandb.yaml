# Weights & Biases, beside the CSV file. Without a login it works offline.
name: wandb
project: quakecast
entity: null
group: null # null groups the jobs of a sweep under its folder's name
tags: []
offline: false # false leaves the mode to W&B's own settings, such as `wandb offline`
