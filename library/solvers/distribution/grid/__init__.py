"""The distribution function on a grid of amounts, carried back through time."""
