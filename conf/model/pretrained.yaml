# event_net as shipped: it is scored, not trained. See docs/model-card.md.
_target_: quakecast.models.Pretrained
name: pretrained
experiments: [events]
weights: null # a file from `quakecast pretrain`, in place of the shipped one
