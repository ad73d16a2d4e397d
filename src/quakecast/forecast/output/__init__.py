"""A forecast as people and programs read it.

files.py  every format, among them USGS's (oaf.py); shaking.py has their chances of shaking
page.py   the bulletin, from its facts.py, its maps in figures.py, and its charts.py
"""
