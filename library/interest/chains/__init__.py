"""Markov chains of the short rate."""
