"""What the toolkit's kernel needs of a likelihood."""

from typing import Protocol

from lsig.checks import Array
from lsig_core.kernel.ratios import ExponentialForm


class Family(ExponentialForm, Protocol):
    """A likelihood log p(y | m) = T(y) . eta(m) - A(m) + h(y), perhaps with two further terms.

    They are the log density of a standardised residual, and a `pairwise` term of any form.
    """

    @property
    def has_residual(self) -> bool: ...

    @property
    def is_pairwise(self) -> bool: ...

    def residual_tables(self) -> list[tuple[Array | slice, Array]]: ...

    def pairwise(self, observations: Array, predictions: Array) -> Array: ...
