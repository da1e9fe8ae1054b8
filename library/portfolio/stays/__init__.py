"""A book whose contract reads the time in state. It is imported only for such a book.

routes      which rows never read it, and so go to the solver of Markov books
models      a case with the amounts taken out of its payments
families    the rows that differ only in their age and their time in state, and where their figures may jump
sharing     solves each distinct policy, or interpolates in the age
sheets      the figures of one policy, from one mesh: its `moments`, and its `run_off`
ledger      adds those up over the rows
valuer      gives the `Figures` that the rest of a book's valuation works from
year_ends   the reserves of later years under stresses, for the risk margin
"""
