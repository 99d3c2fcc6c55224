"""Mechanics: the inputs, the models and their compilation."""

import sys

from kernels import efficiency, ops
from kernels.definition.model import Model
from kernels.errors import InputError, InputWarning
from kernels.evaluation import evaluate, ufunc
from kernels.models.bottle import dispersion_slope
from kernels.models.registry import MODELS, PROCEDURES
from kernels.user.decorator import model, register
from kernels.variables.inputs import INPUTS, Input
from kernels.variables.outputs import MODES, OUTPUTS, Output, Status

__all__ = [
    "INPUTS", "MODELS", "MODES", "OUTPUTS", "PROCEDURES", "Input", "InputError", "InputWarning",
    "Model", "Output", "Status", "dispersion_slope", "efficiency", "evaluate", "model", "ops",
    "register", "ufunc",
]  # fmt: skip

# Results that a user has pickled name this module, for the type of their flags.
sys.modules["kernels.outputs"] = sys.modules[Output.__module__]
