"""Every model by name."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any, Protocol
from weakref import WeakKeyDictionary

from kernels.definition.model import Model
from kernels.errors import InputError, unknown, warn
from kernels.models import (
    arabzadeh,
    blend,
    bottle,
    calibrated,
    classical,
    compared,
    regression,
    russo,
    sfrc,
    sst,
)
from kernels.models.accuracy.evidence import with_caution, with_record
from kernels.models.codes import aashto_2008, aashto_2020, aci318_11, aci318_19, csa_a23_3, ec2_2004

_FAMILIES = (
    sst, arabzadeh, regression, russo, aci318_11, aashto_2008, aci318_19, aashto_2020, csa_a23_3,
    ec2_2004, sfrc, classical, compared, calibrated, blend, bottle,
)  # fmt: skip

#: Models of strength, users' own included.
MODELS: dict[str, Model] = {
    model.name: with_record(model) for family in _FAMILIES for model in family.MODELS
}

#: Design procedures. They are evaluated like models, but take a load and give the steel.
PROCEDURES: dict[str, Model] = {
    model.name: with_caution(model, model.name.removesuffix("_design")) for model in sfrc.PROCEDURES
}

BUILT_IN = MODELS | PROCEDURES
#: Users could give these names to their own models before they were built in, and still may.
NEWER_NAMES = ("aashto_2020", "calibrated_v2", "narayanan_darwish", "ashour", "kwak")
#: The latest fit of each name. They are kept apart, so that making one does not change "all".
FITS: dict[str, Model] = {}
#: The record of each function that `kernels.model` has decorated.
DECORATED: WeakKeyDictionary[Any, Model] = WeakKeyDictionary()


class _Fit(Protocol):
    @property
    def model(self) -> Model: ...


#: A name, a record, a decorated function or a fit.
AnyModel = str | Model | Callable[..., Any] | _Fit


def is_ours(model: Model) -> bool:
    """Whether it is a built-in model, and not another that has taken its name."""
    return model.name in BUILT_IN and BUILT_IN[model.name].function is model.function


def find_model(model: AnyModel) -> Model:
    """The record for a name, a decorated function or a fit, or an error with the nearest name.

    Parameters
    ----------
    model : str or Model
        A name from `kernels.MODELS` or `kernels.PROCEDURES`, or its record. A decorated function or
        a fit will do too.
    """
    if isinstance(model, Model):
        return model
    if callable(model):
        with suppress(KeyError, TypeError):  # not every callable can be a key
            return DECORATED[model]
        name = getattr(model, "__name__", type(model).__name__)
        raise InputError(
            f"The function {name} is not known as a model. Decorate it with @kernels.model, or if "
            "you have, give the model's name."
        )
    fitted = getattr(model, "model", None)
    if isinstance(fitted, Model):
        return fitted
    known = FITS | MODELS | PROCEDURES
    if not isinstance(model, str) or model not in known:
        raise unknown("model", model, MODELS | PROCEDURES | FITS, "`strutsweep models` lists them.")
    if model in FITS and model in MODELS and FITS[model] != MODELS[model]:
        warn(
            f"{model} names the model that was loaded or registered, and not your later fit of "
            "that name. For the fit, give it in place of the name, or register its `model`."
        )
    return known[model]


def one_or_more(models: AnyModel | Sequence[AnyModel]) -> list[Any]:
    """As a list, whether one model is given or several."""
    if isinstance(models, str) or not isinstance(models, Iterable):
        return [models]
    return list(models)


def find_models(models: AnyModel | Sequence[AnyModel]) -> list[Model]:
    """The records for one model or several. "all" stands for every beam model.

    Parameters
    ----------
    models : str, Model or a list of them
        Each as for `find_model`. None may be listed twice, and all must have one main output.
    """
    found: list[Model] = []
    for model in one_or_more(models):
        if model == "all":
            found += [record for record in MODELS.values() if record.kind == "beam"]
        else:
            found.append(find_model(model))
    names = [model.name for model in found]
    if not names:
        raise InputError('No model is named. Give at least one, such as "sst".')
    repeated = [name for name in names if names.count(name) > 1]
    if repeated:
        raise InputError(f"The model {repeated[0]} is listed twice. List it once, or rename one.")
    other = next((model for model in found if model.main != found[0].main), None)
    if other:
        raise InputError(
            f"{found[0].name} gives {found[0].main} but {other.name} gives {other.main}. "
            "Run them separately."
        )
    return found
