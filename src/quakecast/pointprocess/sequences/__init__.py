"""`sequence_net`: a branching process whose laws a network sets for each earthquake sequence.

past.py        the listed events, grouped into sequences
features.py    what the network is told of a sequence; atlas.py adds what is usual in its place
network.py     from those features to the sequence's laws, and how far they are left open
sources.py     when and where the listed events have their direct offspring
background.py  earthquakes where the catalog lists none
cascade.py     the offspring of simulated events; laws.py has the fixed laws
simulation.py  simulated catalogs; smaller.py extrapolates their counts below the cut
model.py       the network and the atlas as one file
"""
