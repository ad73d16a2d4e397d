"""Three-dimensional models of the crust and their elastic moduli."""
