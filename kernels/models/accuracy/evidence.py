"""Give each built-in model its record of error, with words that say which tests it is from."""

from dataclasses import replace

from kernels.definition.model import Model
from kernels.models.accuracy.recorded import RECORDED, WITH_FIBRES

#: The groups of fibre tests in `WITH_FIBRES`: the greatest a/d, and whether doubtful rows count.
GROUPS = {
    "all": (10, True),
    "all, sound": (10, False),
    "deep": (2.5, True),
    "deep, sound": (2.5, False),
    "short": (1, True),
}
#: The sum of the measured shears in kN, by which to know the tests behind our own fits.
TOTAL_OF_THE_594 = 265_162.20
FIBRE_TESTS_CAUTION = "Their sizes, plates and steel grades are not known, and were assumed."


def group_for(model: Model) -> str:
    """The fibre tests that a model is judged on."""
    return "all" if model.covers_slender_spans else "deep"


def fibre_tests(model: Model) -> str:
    """Those tests, in words."""
    n = WITH_FIBRES[model.name][group_for(model)][0]
    return f"{n} tests with fibres{'' if model.covers_slender_spans else ' and a/d ≤ 2.5'}"


def doubtful_tests(model: Model) -> str:
    """What the record would be without them."""
    found = WITH_FIBRES[model.name]
    group = group_for(model)
    n, mean, cov = found[f"{group}, sound"]
    return (
        f"Without {found[group][0] - n} doubtful ones, picked after the errors were seen, the mean "
        f"is {mean:.2f} and the COV {cov:.2f}."
    )


def in_words(tests: str, record: tuple[float, float]) -> str:
    return f"Test over predicted on {tests}: mean {record[0]:.2f}, COV {record[1]:.2f}."


def with_caution(model: Model, judged_as: str) -> Model:
    """A fibre model or procedure, whose caution gives its error on short spans."""
    if judged_as not in WITH_FIBRES:
        return model
    n, mean, _ = WITH_FIBRES[judged_as]["short"]
    measured = (
        f"With fibres, {'it' if judged_as == model.name else judged_as} overpredicts short spans: "
        f"{n} tests with a/d ≤ 1 carried on average {mean:.2f} of its prediction."
    )
    return replace(model, caution=f"{model.caution} {measured}".strip())


def with_record(model: Model) -> Model:
    """The model, with all that tests have shown of it."""
    if model.name not in RECORDED:
        return model
    left_out = ", each series left out of the fit" * (model.provenance == "fitted")
    web = ", most of them outside its range" * model.covers_slender_spans
    plain = in_words(f"594 tests without fibres{left_out}{web}", RECORDED[model.name])
    model = replace(model, recorded=RECORDED[model.name], evidence=(plain,))
    if model.name not in WITH_FIBRES:
        return model
    record = WITH_FIBRES[model.name][group_for(model)][1:]
    fibrous = (
        f"{in_words(fibre_tests(model), record)} {doubtful_tests(model)} {FIBRE_TESTS_CAUTION}"
    )
    model = replace(model, recorded_with_fibres=record, evidence=(fibrous, plain))
    return with_caution(model, model.name)
