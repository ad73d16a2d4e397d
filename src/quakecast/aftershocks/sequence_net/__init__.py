"""`sequence_net`: a branching process whose parameters and map a network sets for each sequence.

model.py          the model as a forecast uses it; depths.py has the depths that it may assume
weights.py        stores it, and opens the shipped one; format_1.py opens earlier weights
sequences.py      the listed events, grouped into sequences
features.py       a summary of each sequence; atlas.py and tectonics.py describe its place
encoder.py        the base class of networks that read a sequence, and the batch that they read
network.py        encoders with their heads, which give the parameters in parameters.py
timing.py         when the listed events have their direct offspring
sources.py        and where: kernels at the sites.py, as map_network.py shapes them
background.py     earthquakes where the catalog lists none
prediction.py     all of that together, for one list of events
cascade.py        the offspring of simulated events; laws.py has the fixed laws
simulation.py     simulated catalogs; extrapolation.py carries their counts below the cut
"""
