"""Swaptions, caps and floors: their prices under a chain, and the market's quotes."""
