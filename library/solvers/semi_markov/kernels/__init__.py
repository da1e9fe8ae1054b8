"""The compiled equations. tests/plain_stays.py has the plain version that they are held to.

workspace   the arrays that both directions use
step        one step of one cohort
backward    the moments, with their `series`, and `backward_dates`
forward     the probabilities and the cash flows, with their `masses`, and `forward_dates`
"""
