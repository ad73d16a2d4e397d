"""Location forecasters: each joins features, a model and its fitting behind one interface."""
