"""The columns of the tables of policies that hold money."""

from __future__ import annotations

# Before a product's name, so that it can be neither another column's name nor a formula in a spreadsheet.
PRODUCT_VALUE = "value: "
PAID, DISCOUNTED = "paid: ", "discounted: "
FOR_ALL_LIVES = "total_reserve"
_FOR_ONE_LIFE = ("premium", "reserve", "std")


def is_money(column: str) -> bool:
    return column in (*_FOR_ONE_LIFE, FOR_ALL_LIVES) or column.startswith(PRODUCT_VALUE)
