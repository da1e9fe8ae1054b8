"""The distribution from its moments, by orthogonal polynomials."""
