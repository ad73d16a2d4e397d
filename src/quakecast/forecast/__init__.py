"""A catalog in, a forecast out."""
