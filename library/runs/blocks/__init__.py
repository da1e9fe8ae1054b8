"""Builds the blocks of results.json from the inputs and from what was valued."""
