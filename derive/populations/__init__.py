"""Projection matrices, community matrices, landscapes and random communities."""
