"""Finding a model, and running it on arrays."""
# ruff: noqa: F401

from kernels.definition.calls import THICKNESSES, arguments, called, flexure
from kernels.definition.fitted_tests import FittedTests
from kernels.definition.model import PROVENANCES
from kernels.evaluation import checked_with_warnings, compute, with_what_follows
from kernels.models.accuracy.evidence import (
    FIBRE_TESTS_CAUTION,
    TOTAL_OF_THE_594,
    doubtful_tests,
    fibre_tests,
    in_words,
)
from kernels.models.registry import (
    BUILT_IN,
    FITS,
    AnyModel,
    find_model,
    find_models,
    is_ours,
    one_or_more,
)
from kernels.study_models import bind, for_one_call, with_terms, with_view
from kernels.user.decorator import check_model_name
from kernels.user.source_code import is_installed, is_library
from kernels.user.spot_checks import check_users_function
from kernels.user.trials import seeded_points
