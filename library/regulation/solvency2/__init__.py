"""The Solvency II standard formula."""
