"""The numerical methods. They take their rules from `rules`, and check each other."""
