"""How close is the same: the conventions that formulas, tables and solvers share."""

# Comparisons and `floor` forgive this much, so that 57.3 + 9.7 is 67.
ROUNDING = 1e-10

# Times closer than this are one time.
SAME_TIME = 1e-9

# "Just before" and "just after" a date.
NUDGE = 1e-7

# The force that stands for q = 1. It is finite so that formulas can scale it, cap it or switch it off.
CERTAIN = 1e15

# A state whose exits reach this force is left at once.
INSTANT = 1e9

# A chance below this is none: a state that is left at once keeps a trace of its lives, and may have no reserve.
NO_CHANCE = 1e-30

# A Runge-Kutta step times the fastest rate. The method is stable up to about 6.
STABLE_STEP = 4.0
