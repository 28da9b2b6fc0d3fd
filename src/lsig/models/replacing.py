"""`Model.replace`: a model is built anew from its arguments, some of which have changed.

This is what scikit-learn's `clone` does. A table, or another model that lsig has derived, has no
arguments. It is built from its parts, which pass the same checks.
"""

from collections.abc import Callable, Collection, Mapping
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, cast

from lsig.by_name import VARIADIC, arguments_of, closest
from lsig.checks import count
from lsig.errors import InputError, listing, unknown
from lsig.models.assembly import axis_names, checked
from lsig.models.priors import Draws, StatedPrior, is_named, stated_prior, with_weights
from lsig.models.statement import Statement, of_arrays, of_function
from lsig.simulation.model import GenerativeModel
from lsig.simulation.named import NamedQuantity
from lsig.simulation.quantities import quantity_columns
from lsig.simulation.simulators import BatchFunction, Lookup, Repeatability, look_up

OF_PRIOR = ("prior", "parameters", "log_prior")
OF_CATALOGUE = ("candidates", "coordinates", "axes", "costs", "allowed")
OF_STATEMENT = ("function", "vectorised", "ranges", "points", "outputs")
OTHERS = ("forward", "noise", "batch_size", "quantities", "gaps", "units", "constants")
# These are no arguments of a constructor, and are set on the model once it is built.
WORDS = ("notes", "caveats", "reading")
ARGUMENTS = (*OF_PRIOR, *OF_CATALOGUE, *OF_STATEMENT, *OTHERS, *WORDS, "properties")
EARLIER_NAMES = {"names": "candidates", "stated_noise": "noise"}
# Observations mean the same whatever these are, unless the noise is stated by them.
DESCRIPTIVE = {*OF_CATALOGUE, *WORDS, "properties", "units", "quantities", "batch_size"}


def replaced(model: GenerativeModel, changes: Mapping[str, Any]) -> GenerativeModel:
    """The model with other values of some arguments. See `Model.replace`."""
    changes = {EARLIER_NAMES.get(name, name): value for name, value in changes.items()}
    weights = changes.pop("weights", None), changes.pop("log_weights", None)
    if "prior" in changes:
        names = changes.get("parameters", model.parameters or None)
        changes["prior"] = with_weights(changes["prior"], *weights, names)
    elif any(each is not None for each in weights):
        raise InputError("weights belong to the draws of a prior. Give that prior too.")
    for name in changes.keys() - ARGUMENTS:
        raise unknown("argument", name, sorted(ARGUMENTS))
    if model.posterior is not None:
        policy = changes.pop("gaps", None)
        return _of_posterior(model, changes).with_gaps(policy)
    words = {name: changes.pop(name) for name in WORDS if name in changes}
    properties = changes.pop("properties", None)
    if "constants" in changes:
        changes["constants"] = _merged_constants(model, changes["constants"])
    if changes.keys() & {"ranges", "points"}:
        changes = {"ranges": None, "points": None} | changes
    statement: Statement | None = model.statement
    if statement is None:
        new = _of_parts(model, changes)
    elif statement.build is of_function:
        new = _of_function(model, statement.arguments, changes)
    else:
        new = _of_arrays(model, statement.arguments, changes)
    # Properties and observations go by the candidates' positions.
    stay = not changes.keys() & {"ranges", "points", "outputs"} and new.outputs == model.outputs
    properties = model.properties if stay and properties is None else properties or {}
    described = new.with_catalogue(properties=properties).with_presentation(**words)
    # Over ranges, observations go by their settings instead.
    holds = stay or (
        _settings_of(new) == _settings_of(model) != [] and new.outputs == model.outputs
    )
    return described.derive(statement=new.statement, observed=model.observed if holds else None)


def _settings_of(model: GenerativeModel) -> list[tuple[str, Any]]:
    return [(name, each.levels) for name, each in (model.ranges or {}).items()]


def _of_posterior(model: GenerativeModel, changes: dict[str, Any]) -> GenerativeModel:
    """The data keep the meaning that they had, so the posterior stays as it is."""
    posterior, noise = copy(model.posterior), model.stated_noise
    is_renamed = "parameters" in changes and _is_renaming(model, changes)
    used = {"coordinates", "axes", "quantities"} if noise.is_by_name else set()
    if not model.noise.needs or not set(model.noise.needs) & set(model.quantities):
        used -= {"quantities"}
    if changes.keys() <= (DESCRIPTIVE - used) | {*["parameters"] * is_renamed}:
        posterior.prior = replaced(posterior.prior, changes)
        return cast(GenerativeModel, posterior.model())
    # Otherwise the posterior becomes the prior of a model that further data are read with.
    caveats = [*model.caveats, *posterior.warnings()]
    statement = posterior.prior.statement if model.simulator is posterior.prior.simulator else None
    if statement is not None:
        arrays = getattr(statement.arguments["prior"], "arrays", {})
        prior = StatedPrior(model.prior, list(model.parameters) or None, (), tuple(caveats), arrays)
        stated = {"prior": prior, "parameters": None, "log_prior": None}
        statement = statement._replace(arguments=statement.arguments | stated)
    start = model.with_presentation(caveats=caveats).derive(posterior=None, statement=statement)
    return replaced(start, changes)


def _of_arrays(
    model: GenerativeModel, arguments: dict[str, Any], changes: dict[str, Any]
) -> GenerativeModel:
    for name in changes.keys() & {"function", "vectorised"}:
        raise InputError(f"{name} is an argument of Model.from_function. Give forward instead.")
    arguments = arguments | {"outputs": model.outputs} | changes
    if "prior" in changes or _is_renaming(model, changes):
        arguments |= {"prior": _prior(model, changes), "parameters": None, "log_prior": None}
        arguments["units"] = changes.get("units", _renamed_units(model, arguments["prior"]))
    return of_arrays(**arguments)


def _of_function(
    model: GenerativeModel, arguments: dict[str, Any], changes: dict[str, Any]
) -> GenerativeModel:
    """What a user states for arrays of draws is put in afterwards, as in a derived model."""
    known = [*model.parameters, *model.constants, *(model.settings or ())]
    known += [name.partition("[")[0].partition(".")[0] for name in model.parameters]
    known += list(changes["prior"]) if isinstance(changes.get("prior"), Mapping) else []
    if isinstance(quantities := changes.get("quantities"), Mapping):
        changes["quantities"] = quantities = {
            name: each.stated if isinstance(each, NamedQuantity) else each
            for name, each in quantities.items()
        }
    if "forward" in changes and _is_by_name(changes["forward"], known):
        changes["function"] = changes.pop("forward")
    later = {"forward": changes.pop("forward")} if "forward" in changes else {}
    if "prior" not in changes and "function" not in changes and _is_renaming(model, changes):
        later["parameters"] = changes.pop("parameters")
    by_column = {
        name: each
        for name, each in (quantities.items() if isinstance(quantities, Mapping) else ())
        if len(_required(each)) == 1 and not _is_by_name(each, known)
    }
    if by_column:
        changes["quantities"] = {
            n: f for n, f in changes["quantities"].items() if n not in by_column
        }
    arguments = arguments | changes
    if "prior" in changes:
        prior = arguments["prior"] = _in_order(Draws.of(changes["prior"]), model.parameters)
        names = None if is_named(prior) else model.parameters
        arguments |= {"parameters": changes.get("parameters", names)}
        arguments["log_prior"] = changes.get("log_prior")
        taken = set(prior) - changes.get("constants", {}).keys() if isinstance(prior, dict) else ()
        constants = (arguments.get("constants") or {}).items()
        arguments["constants"] = {name: each for name, each in constants if name not in taken}
    if isinstance(noise := changes.get("noise"), Mapping) and set(noise) == set(model.outputs):
        arguments["noise"] = {name: noise[name] for name in model.outputs}
    elif "noise" in changes and not (isinstance(noise, Mapping) or "function" in changes):
        arguments["outputs"] = changes.get("outputs", model.outputs)
    new = of_function(**arguments)
    if by_column:
        later["quantities"] = {**new.quantities, **by_column}
    if later and not set(model.parameters) <= set(new.parameters):
        raise InputError(
            f"the parameters are now {listing(new.parameters)}, so a function of their columns "
            "could take the wrong ones. Replace the prior first, and then the function."
        )
    return _of_parts(new, later) if later else new


def _of_parts(model: GenerativeModel, changes: dict[str, Any]) -> GenerativeModel:
    fixed = [name for name in OF_STATEMENT if changes.get(name) is not None]
    constants = changes.get("constants", model.constants)
    fixed += [name for name, value in model.constants.items() if constants[name] is not value]
    if fixed:
        raise InputError(
            f"{listing(fixed)} cannot be replaced, since this model's predictions were made with "
            "it. Replace it in the model that this one came from."
        )
    fields = {"constants": constants, "stated_noise": changes.get("noise", model.stated_noise)}
    fields["quantities"] = changes.get("quantities", model.quantities)
    simulator, words = model.simulator, {"units": changes.get("units", model.units)}
    if isinstance(simulator, Lookup):
        for name in changes.keys() & {"forward", "batch_size", *OF_PRIOR}:
            raise InputError(f"a table has no {name} to replace. Make a new model.")
        fields["quantities"] = _looked_up(fields["quantities"], simulator)
    elif changes.keys() & set(OF_PRIOR):
        stated = _prior(model, changes)
        fields |= {"prior": stated.prior, "parameters": stated.names}
        words |= {"notes": stated.notes, "caveats": stated.caveats}
        words["units"] = changes.get("units", _renamed_units(model, stated))
    if changes.keys() & {"forward", "batch_size"}:
        if not isinstance(simulator, BatchFunction):
            raise InputError("this model has no forward map to replace. Make a new model.")
        size = count("batch_size", changes.get("batch_size", simulator.batch_size))
        simulator = replace(simulator, batch_size=size)
    if "forward" in changes:
        anew = {"is_affine": False, "repeatability": Repeatability()}
        simulator = replace(simulator, forward=changes["forward"], **anew)  # type: ignore[type-var]
    listed = {name: changes[name] for name in OF_CATALOGUE if name in changes}
    if model.ranges is not None and listed.keys() & {"candidates", "coordinates", "allowed"}:
        raise InputError("over ranges, replace that in the model that this one came from.")
    if "candidates" in listed:
        names = listed.pop("candidates")
        listed["names"] = range(model.by_point().n) if names is None else names
        # The sentence that names the first and the last would no longer hold.
        words["reading"] = ""
    listed["axes"] = axis_names(listed.get("axes", model.axes))
    parts = model.derive(simulator=simulator, **fields).with_catalogue(**listed)
    return checked(parts.with_presentation(**words)).with_gaps(changes.get("gaps"))


def _prior(model: GenerativeModel, changes: Mapping[str, Any]) -> StatedPrior:
    """The prior of a forward map that takes columns. Each name keeps the column that it had."""
    names = changes.get("parameters", model.parameters) or None
    if "prior" not in changes:
        if model.parameters and not _is_renaming(model, changes) and "parameters" in changes:
            _refuse_moved(model.parameters, names or ())
        stated = stated_prior(model.prior, names, changes.get("log_prior"))
        return stated._replace(notes=tuple(model.notes), caveats=tuple(model.caveats))
    prior = Draws.of(changes["prior"])
    if isinstance(prior, dict) and names and set(map(str, prior)) != set(names):
        is_free = "forward" in changes and ("quantities" in changes or not model.quantities)
        if "parameters" in changes or not is_free:
            raise _other_names(list(map(str, prior)), names)
        names = None
    return stated_prior(prior, names, changes.get("log_prior"))


def _is_renaming(model: GenerativeModel, changes: Mapping[str, Any]) -> bool:
    """Whether the new `parameters` are new names for the same columns, none of which moves."""
    if (names := changes.get("parameters")) is None:
        return False
    old, new = list(model.parameters), axis_names(names)
    stays = all(old[at : at + 1] == [name] for at, name in enumerate(new) if name in old)
    return stays and (not old or (len(new) == len(old) and new != old))


def _refuse_moved(old: Collection[str], new: Collection[str]) -> None:
    if new and list(old) != axis_names(new):
        raise InputError(
            f"the parameters are {listing(old)}, and {listing(new)} would give a name to another "
            "one's column. Give a new prior and forward too."
        )


def _other_names(given: list[str], names: Collection[str]) -> InputError:
    missing = [name for name in names if name not in given]
    for name in (each for each in given if each not in names):
        return InputError(f"prior: {unknown('parameter', name, missing or names)}")
    return InputError(f"prior has no distribution for {listing(missing)}. Give each one.")


def _renamed_units(model: GenerativeModel, prior: StatedPrior) -> dict[str, str]:
    renamed = dict(zip(model.parameters, prior.names or (), strict=False))
    return {renamed.get(name, name): unit for name, unit in model.units.items()}


def _merged_constants(model: GenerativeModel, given: Any) -> dict[str, Any]:
    """The constants that are not named stay. So a misspelt name must not pass for a new one."""
    if not isinstance(given, Mapping | None):
        raise InputError("constants must be a dict of numbers, by name.")
    others = [name for name in model.constants if name not in (given or ())]
    for name in (given or {}).keys() - model.constants.keys():
        if closest(str(name), others):
            raise unknown("constant", name, others)
    return {**model.constants, **(given or {})}


def _in_order(prior: Any, names: Collection[str]) -> Any:
    """A dict or a table of draws with these names first, so that they keep their columns."""

    def ordered(columns: Mapping[str, Any]) -> dict[str, Any]:
        return {name: columns[name] for name in names if name in columns} | dict(columns)

    if isinstance(prior, Draws):
        return prior._replace(columns=ordered(prior.columns))
    return ordered(prior) if isinstance(prior, dict) else prior


def _looked_up(quantities: Any, simulator: Lookup) -> dict[str, Any]:
    """A table's quantities, as functions of its row numbers. They may be given as columns."""
    if isinstance(quantities, Mapping) and all(map(callable, quantities.values())):
        return dict(quantities)
    given = quantities if isinstance(quantities, dict) else {}
    functions = {name: each for name, each in given.items() if callable(each)}
    stated = {name: given[name] for name in given if name not in functions} or quantities
    columns = quantity_columns(stated, None, len(simulator.table))
    return functions | {name: partial(look_up, column) for name, column in columns.items()}


def _required(function: Callable[..., Any]) -> list[str]:
    arguments = arguments_of(function, "a function") if callable(function) else []
    return [e.name for e in arguments if e.kind not in VARIADIC and e.default is e.empty]


def _is_by_name(function: Callable[..., Any], known: Collection[str]) -> bool:
    names = _required(function)
    return bool(names) and set(names) <= set(known)
