# sequence_net as shipped: it is scored, not trained. See docs/model-card.md.
_target_: quakecast.models.ShippedForecaster
name: shipped
experiments: [aftershocks]
