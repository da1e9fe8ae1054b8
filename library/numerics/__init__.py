"""Numerical building blocks that know nothing of insurance."""

from .code_hash import code_sha256

# Now, before the modules that the kernels are made of: a file may be edited while a notebook or a schedule is running.
code_sha256()
