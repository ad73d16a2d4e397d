"""A forecast as people and programs read it.

files.py  every format, among them USGS's (oaf.py)
page.py   the bulletin, with its sentences.py, figures.py and towns.py
"""
