"""Exact algebra: polynomials, signs and conditions. It knows nothing of dynamics or ecology."""
