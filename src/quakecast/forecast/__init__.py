"""A catalog in, a forecast out.

shipped.py         `quakecast.simulate`; options.py has what it is asked for
agency.py          fetches a mainshock and its surroundings
updates.py         a forecast issued again and again
request.py         one forecast, from top to bottom, by way of:
  screening.py       rows that are not what they seem
  mainshock.py       the earthquake that the forecast is about, and its zone
  situation.py       the region (zones.py), the cut (completeness.py) and the gaps (record.py)
  listing.py         up to when the catalog is known, and whether it lags
  sequences.py       the shipped model; second_opinion.py is Reasenberg-Jones
  fitted.py          a run's model, or `pretrained`
  issuing.py         simulates the catalogs, which plausibility.py checks against plain physics
result.py          the `Forecast`, with its inputs (basis.py), table.py and maps (cells.py)
exports.py         its files, among them USGS's (oaf.py)
page.py            the bulletin, with summary.py, picture.py and towns.py
verification.py    a saved forecast beside what followed
"""
