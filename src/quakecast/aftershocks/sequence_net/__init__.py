"""`sequence_net`: a branching process whose parameters a network sets for each sequence.

model.py          the model as a forecast uses it; weights.py stores it, and opens the shipped one
format_1.py       opens weights in their earlier format
sequences.py      the listed events, grouped into sequences
features.py       a summary of each sequence; atlas.py adds what is usual in its place
encoder.py        the base class of networks that read a sequence, and the batch that they read
network.py        encoders with their heads, which give the parameters in parameters.py
sources.py        when and where the listed events have their direct offspring
background.py     earthquakes where the catalog lists none
cascade.py        the offspring of simulated events; laws.py has the fixed laws
simulation.py     simulated catalogs; extrapolation.py carries their counts below the cut
"""
