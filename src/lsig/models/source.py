"""Where a problem comes from, as the command line and a study's config state it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from inspect import signature
from pathlib import Path
from typing import Any

from lsig import noise as families
from lsig.checks import Array
from lsig.errors import InputError, located, unknown
from lsig.models import BUILT_IN
from lsig.models.cache import cached
from lsig.models.function import already_tried
from lsig.models.model import Model
from lsig.models.priors import weighted_by
from lsig.models.python_model import load_model
from lsig.noise.censored import LIMITS
from lsig.noise.overrides import censored, restated
from lsig.noise.rules import is_rule
from lsig.readers.options import SHARED_OPTIONS, WEIGHT_OPTIONS
from lsig.storage.reads import Reads


@dataclass(frozen=True)
class Source:
    """Where a problem comes from: one of `table`, `python` and `builtin`, and its details."""

    table: str | None = None
    python: str | None = None
    builtin: str | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)
    read: Mapping[str, Any] = field(default_factory=dict)
    noise: Mapping[str, Any] = field(default_factory=dict)
    candidates: str | None = None
    coordinates: Sequence[str] = ()
    cache: str | None = None
    quantities: str | Sequence[str] | None = None
    observed: str | None = None
    more_files: Sequence[str] = ()
    detection_limit: float | None = None
    saturation_limit: float | None = None
    updating: Mapping[str, Any] = field(default_factory=dict)
    simulations: int | None = None
    model: str | None = None

    def __post_init__(self) -> None:
        if self.model and not self.python:
            raise InputError("model names one of several in a Python file. Leave it out.")

    @property
    def name(self) -> str:
        """What messages call it."""
        return str(self.table or self.python or self.builtin)

    @property
    def family(self) -> str:
        """A table's noise family."""
        return str(self.noise.get("family", "gaussian"))

    @property
    def limits(self) -> dict[str, float | None]:
        return {name: getattr(self, name) for name in LIMITS}

    @property
    def idle_options(self) -> list[str]:
        """The options that were stated, and that this kind of source has no use for."""
        if self.table:
            return ["cache"] * bool(self.cache) + ["particles"] * ("particles" in self.updating)
        beside = SHARED_OPTIONS if self.observed or self.candidates else ()
        used = ("gaps", *WEIGHT_OPTIONS, *beside) if self.python else beside
        return [
            name for name, value in self.read.items() if name not in used and value is not False
        ]

    def table_noise(self, levels: Mapping[str, Array]) -> families.Noise:
        """A table's noise, given the settings that came from files."""
        stated = {name: value for name, value in self.noise.items() if name != "family"}
        own = {name: value for name, value in levels.items() if name not in LIMITS}
        return censored(families.build(self.family, stated | own), self.limits | dict(levels))

    @property
    def noise_columns(self) -> list[str]:
        """The quantities of a table that hold a noise setting for each run."""
        others = ("family", "covariance")
        return [each for name, each in self.noise.items() if name not in others and is_rule(each)]

    def code_model(self, reads: Reads, outputs: Sequence[str] | None = None) -> Model:
        """The model of a Python file, or a built-in one. Its `outputs` may be known already."""
        if self.noise:
            raise InputError(f"{self.name} sets its own noise. Remove the noise settings.")
        if self.quantities:
            raise InputError(
                f"{self.name} names its own quantities; a file of them is for a table."
            )
        if self.python:
            weights = {name: self.read[name] for name in WEIGHT_OPTIONS if name in self.read}
            with already_tried(outputs), weighted_by(**weights):
                model = load_model(self.python, reads, self.model)
            for name, column in weights.items():
                said = f"weighted by {column!r}".lower() in " ".join(model.notes).lower()
                if not (said or (column.lower() == "none" and model.prior.rows)):
                    raise InputError(
                        f"{self.name}: {name} is {column!r}, but its prior has no draws with that "
                        "column, or states weights of its own. Leave it out."
                    )
            with located("--gaps"):
                return model.with_gaps(self.read.get("gaps"))
        if self.builtin not in BUILT_IN:
            raise unknown("built-in model", self.builtin, BUILT_IN)
        build = BUILT_IN[self.builtin]
        with located("parameters"):
            for key in self.parameters:
                if key not in signature(build).parameters:
                    raise unknown("key", key, signature(build).parameters)
            return build(**self.parameters)

    def fitted_out(
        self, model: Model, levels: Mapping[str, Array], forbidden: Any, reads: Reads
    ) -> Model:
        """A model from code, with the noise of the candidates table and with its cache."""
        changes = {name: each for name, each in self.limits.items() if each is not None}
        with located(self.candidates or self.name):
            if levels.keys() - LIMITS and model.noise.correlation is not None:
                raise InputError("the model's noise is a covariance. Remove the noise columns.")
            if levels or changes:
                model = model.replace(noise=restated(model.stated_noise, changes | dict(levels)))
        if self.cache is None:
            return model
        thrifty = self.simulations is not None
        return cached(model, Path(self.cache), forbidden, reads, self.python or "", thrifty=thrifty)
