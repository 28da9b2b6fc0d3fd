"""The predictors of all folds together: their losses, and their bounds on information."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias, TypeVar

import numpy as np

from lsig.checks import Array
from lsig.objectives.errors import Losses
from lsig.objectives.estimate import Terms
from lsig.objectives.evaluation import NestedMonteCarlo, rows_of_part
from lsig.objectives.predictors.cross_fitting import CrossFit, Forecasts
from lsig.objectives.predictors.losses import errors_by_place, losses_of, target_terms
from lsig.objectives.quantities import Field, Quantities

Picks: TypeAlias = Sequence[int] | Array


class Predictors:
    """The predictors of all the folds. They take a design for each fold, or one for all."""

    def __init__(
        self, quantities: Quantities, folds: list[NestedMonteCarlo], *, with_critics: bool
    ) -> None:
        self.quantities, self.folds, self._with_critics = quantities, folds, with_critics
        self._fitted: list[CrossFit] = []

    @property
    def fits(self) -> list[CrossFit]:
        """Return each fold's fit, which is prepared again if its sample has grown."""
        pairs = zip(self._fitted, self.folds, strict=False)
        if not self._fitted or any(fit.sample is not fold.sample for fit, fold in pairs):
            critics = self._with_critics
            self._fitted = [CrossFit(self.quantities, f, with_critics=critics) for f in self.folds]
        return self._fitted

    def forecasts(self, designs: Sequence[Picks], part: int | None = None) -> list[Forecasts]:
        """Return each fold's forecasts, for all its observations or for one `part` of them."""
        pairs = paired(self.fits, designs)
        return [fit.forecasts(picks, rows_of_part(fit.sample.source, part)) for fit, picks in pairs]

    def losses(self, found: list[Forecasts]) -> Losses:
        losses, field = losses_of(self.fits, found), self.quantities
        if isinstance(field, Field) and len(field.places) < field.size:
            # The variance of a mean under sampling without replacement.
            squares, share = errors_by_place(self.fits, found) ** 2, len(field.places) / field.size
            variance = squares.var(ddof=1) / len(squares) * (1 - share)
            return replace(losses, place_variance=float(variance))
        return losses

    def terms(self, designs: Sequence[Picks], found: list[Forecasts]) -> Terms:
        """Return the bounds on the information about the quantities."""
        gaussian = [fit.gaussian_value(picks) for fit, picks in paired(self.fits, designs)]
        inner = min(len(fit.sample.inner) for fit in self.fits)
        return target_terms(found, float(np.mean(gaussian)), inner)

    def errors_by_place(self, designs: Sequence[Picks]) -> Array:
        """Return a field's root mean square error at each candidate; NaN if it was not valued."""
        errors = np.full(self.quantities.columns[-1] + 1, np.nan)
        errors[self.quantities.columns] = errors_by_place(self.fits, self.forecasts(designs))
        return errors


Item = TypeVar("Item")


def paired(folds: Sequence[Item], designs: Sequence[Picks]) -> list[tuple[Item, Array]]:
    """Return each fold with its own design, or with the only one, in sorted order."""
    each = list(designs) * len(folds) if len(designs) == 1 else designs
    return list(zip(folds, map(np.sort, each), strict=True))
