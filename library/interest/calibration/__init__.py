"""Fitting a chain to a curve."""
