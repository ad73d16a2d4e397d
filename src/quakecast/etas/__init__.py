"""Space-time ETAS (Ogata, 1998): likelihood, fit and gridded forecast."""
