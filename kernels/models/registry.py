"""Every model by name."""

from collections.abc import Sequence

from kernels.definition.model import Model
from kernels.errors import InputError, unknown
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
from kernels.models.codes import strut_alone, whole_truss

_FAMILIES = (
    sst, arabzadeh, regression, russo, strut_alone, whole_truss, sfrc, classical, compared,
    calibrated, blend, bottle,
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


def find_model(model: str | Model) -> Model:
    """The record for a name, or an error with the nearest one."""
    if isinstance(model, Model):
        return model
    known = MODELS | PROCEDURES
    if not isinstance(model, str) or model not in known:
        raise unknown("model", model, known)
    return known[model]


def find_models(models: str | Model | Sequence[str | Model]) -> list[Model]:
    """The records for one name or several. "all" stands for every beam model."""
    found: list[Model] = []
    for model in [models] if isinstance(models, str | Model) else models:
        every_beam = (record for record in MODELS.values() if record.kind == "beam")
        found += every_beam if model == "all" else [find_model(model)]
    names = [model.name for model in found]
    if not names:
        raise InputError('No model is named. Give at least one, such as "sst".')
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"The model {repeated[0]} is listed twice. List it once.")
    if other := next((model for model in found if model.main != found[0].main), None):
        raise InputError(
            f"{found[0].name} gives {found[0].main} but {other.name} gives {other.main}. "
            "Run them separately."
        )
    return found
