"""A book whose contract reads the time in state. It is imported only for such a book.

routes      which rows never read it, and so go to the solver of Markov books
models      a case with the amounts taken out of its payments, and which rows then have the same equations
sharing     solves each distinct policy, or interpolates in the age where many differ in nothing else
sheets      all the figures of one policy, from one mesh
ledger      adds those up over the rows
valuer      gives the `Figures` that the rest of a book's valuation works from
year_ends   the reserves of later years under stresses, for the risk margin
"""
