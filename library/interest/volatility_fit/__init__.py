"""Fitting how much a chain moves: to swaptions, or to a stated volatility."""
