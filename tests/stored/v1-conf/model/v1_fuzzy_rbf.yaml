# Its bands and partition are searched: see data.bands and data.partitions.
name: fuzzy_rbf
experiments: [interevent]
