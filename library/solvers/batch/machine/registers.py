"""The machine's operations, and the registers that have a fixed meaning."""

WIDTH = 32  # lanes in a register
ALL_LANES = 2**WIDTH - 1  # as bits

SUM, EXP, DIVIDE, CHOOSE, GUARD, KEEP, BELOW, MIN, MAX, ROOT, FLOOR, LOOKUP, LOG, POWER, EXPM1, LOG1P = range(16)

UNIT = 0
TIME = 1
INSIDE = 2  # the time, moved off the ends of its row, which picks a side at a jump
HORIZON = 3

# These describe the row. The last three are 1 or 0.
START, END = 4, 5
OPEN = 6  # the lane has not reached its horizon
BEGUN = 7  # it has left time 0
ON_EDGE = 8  # it stands on the edge at which this period begins

PANEL_SCALE, PANEL_OFFSET = 9, 10  # take the times of this panel to -1..1
FASTEST = 11  # the largest rate at which any unknown changes
AMOUNT = 12  # the book's discounted payments on this date

# The sweep's own.
NOW, STEP, PROPOSED, ERROR, GROWTH, FAILED, STOP, REACHED, CELL, IN_CELL = range(13, 23)

FIRST_FREE = 23
