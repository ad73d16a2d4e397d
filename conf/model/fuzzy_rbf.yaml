# Its bands and partition are searched: see data.bands and data.partitions.
_target_: quakecast.models.FuzzyRbfModel
name: fuzzy_rbf
experiments: [interevent]
