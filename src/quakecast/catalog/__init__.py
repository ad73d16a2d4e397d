"""Earthquake catalogs: reading, downloading, describing, declustering and simulating them."""
