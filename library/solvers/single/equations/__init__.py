"""The differential equations of one policy, each in a file of its own. `runge_kutta` carries any of them through time.

An equation has a *slope*, which holds between dates, and a step for the payments on a date. Its unknown `y` and the
slope `f` have the axes state, phase and slot. The slope is in the direction of travel, so -dy/dt going backward.
"""
