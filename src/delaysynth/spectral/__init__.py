"""Exact stability analysis from the characteristic roots. Knows no LMI."""
