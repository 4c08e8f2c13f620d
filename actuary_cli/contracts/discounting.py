"""The curves on which each product's payments are discounted."""

from collections.abc import Mapping
from dataclasses import dataclass

from actuary_cli.basis.curves import Curve
from actuary_cli.contracts.clock import Discount
from actuary_cli.contracts.events import Kind
from actuary_cli.contracts.projection import Product

UNDISCOUNTED = Curve.flat(0.0)


@dataclass(frozen=True, eq=False)
class Discounting:
    curves: Mapping[str, Curve]
    """By product. One that has none is not discounted."""

    @classmethod
    def pricing(cls, products: Mapping[str, Product]) -> "Discounting":
        return cls({name: product.basis.curve for name, product in products.items()})

    @classmethod
    def best_estimate(cls, products: Mapping[str, Product]) -> "Discounting":
        return cls({name: product.best_estimate.curve for name, product in products.items()})

    def of(self, product: str, kind: Kind) -> Discount:
        return self.curves.get(product, UNDISCOUNTED)


NOMINAL = Discounting({})
