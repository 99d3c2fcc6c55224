"""The parts of the models that a fit or a paper's reproduction needs."""
# ruff: noqa: F401

from kernels.models.arabzadeh import MEAN, Efficiency, arabzadeh, arabzadeh_model
from kernels.models.blend import (
    BlendCoefficients,
    Scatter,
    blend_model,
    blended,
    own_strength,
    scatter_terms,
)
from kernels.models.calibrated import FIBRE_GAIN, Coefficients, calibrated, calibrated_model
from kernels.models.regression import STRAINS, TABLE_3, regression_model
from kernels.models.sources import ARABZADEH_2009, ARABZADEH_2012, BESHARA, CHETCHOTISAK, LU
