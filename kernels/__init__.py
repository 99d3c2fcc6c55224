"""Mechanics: the inputs, the models and their compilation."""

from kernels import efficiency, ops
from kernels.custom import model, register
from kernels.errors import InputError, InputWarning
from kernels.evaluation import evaluate, ufunc
from kernels.inputs import INPUTS, Input
from kernels.models.bottle import dispersion_slope
from kernels.outputs import MODES, OUTPUTS, Output, Status
from kernels.record import Model
from kernels.registry import MODELS, PROCEDURES

__all__ = [
    "INPUTS",
    "MODELS",
    "MODES",
    "OUTPUTS",
    "PROCEDURES",
    "Input",
    "InputError",
    "InputWarning",
    "Model",
    "Output",
    "Status",
    "dispersion_slope",
    "efficiency",
    "evaluate",
    "model",
    "ops",
    "register",
    "ufunc",
]
