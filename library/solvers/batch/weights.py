"""The classes of products that the same factors multiply.

A *weight* is a product of the factors that a life has gathered for none, one or two classes, named by their numbers.
"""

from __future__ import annotations

from collections.abc import Iterable, Set
from itertools import combinations_with_replacement

Weight = tuple[int, ...]
PLAIN: Weight = ()


def joined(first: Weight, second: Weight) -> Weight:
    return tuple(sorted(first + second))


class Classes:
    """Those of some `products`, given the products that the factor of each jump multiplies.

    Attributes:
        singles: The weights of payments.
        pairs: Those of the products of two payments.
    """

    def __init__(self, products: Iterable[int], scaled: Iterable[Set[int]]) -> None:
        factors = [one for one in scaled if one]
        patterns = {product: tuple(product in one for one in factors) for product in products}
        distinct = sorted({pattern for pattern in patterns.values() if any(pattern)})
        self._weights = {product: (distinct.index(own),) if any(own) else PLAIN for product, own in patterns.items()}
        self.singles: list[Weight] = sorted(set(self._weights.values())) or [PLAIN]
        self.pairs = sorted(joined(*pair) for pair in combinations_with_replacement(self.singles, 2))

    def of_product(self, product: int) -> Weight:
        return self._weights[product]

    def among(self, products: Set[int]) -> frozenset[int]:
        """The classes of these products."""
        return frozenset(one for product in products for one in self._weights.get(product, PLAIN))
