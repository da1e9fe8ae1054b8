"""Tables of yearly rates, and their improvement."""
