"""Space-time ETAS (Ogata, 1998): parameters, likelihood, fit and simulation."""
