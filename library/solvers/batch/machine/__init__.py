"""The machine that runs a batch's equations: a compiler, and a vectorised Runge-Kutta interpreter."""
