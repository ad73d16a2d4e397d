"""Forecasts that are issued unattended. Each module imports only from those after it.

passes.py      one pass, from top to bottom
site.py        the pages and the Atom feed
issuing.py     one forecast with its inputs; scoring.py sets it beside what followed
sequences.py   which earthquakes belong together, and when a forecast is due
sources.py     an agency's service, or the user's files
folder.py      what is stored

A pass with nothing due imports no model.
"""
