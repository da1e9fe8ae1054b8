"""The analysis of change: how a book got from one valuation date to the next."""
