"""Simulated paths: the plain check of every other method."""
