"""Figures that regulation prescribes."""
