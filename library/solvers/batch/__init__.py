"""Many policies in step, by Kolmogorov's forward equation."""
