"""The simulation of contracts that read the time in state.

It reads the formulas themselves, for each life from its own time of entry, and shares no numerics with the solver of
such contracts. So each checks the other.
"""
