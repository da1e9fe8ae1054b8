"""One policy, by backward equations: reserves, moments and probabilities."""
