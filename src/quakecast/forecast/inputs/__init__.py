"""What is known at the issue time. Every model's catalog goes through these steps.

preparation.py  the steps in order, from the catalog as it was read to a `History`
screening.py    rows that are not what they seem, from placeholders.py and copies.py
clock.py        a file in local time
given.py        a mainshock as the user gave it
mainshock.py    the earthquake that the forecast is about, and its zone
zones.py        the region; coverage.py tells whether the catalog's network hears it
cut.py          the smallest magnitude, and the years from which it is complete
gaps.py         outages, and a sparse historical part
delays.py       up to when the catalog is known, and whether it lags
agency.py       fetches a mainshock and its surroundings
"""
