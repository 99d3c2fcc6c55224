"""A model: one scalar function and one frozen record."""

import hashlib
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from kernels.definition.design_codes import CODE_RANGE, DesignCode
from kernels.definition.fitted_tests import FittedTests
from kernels.engine.graph import as_node, digest, leaf
from kernels.errors import unknown
from kernels.formulas.tied_and_derived import Terms
from kernels.mechanics.take_off import TAKE_OFF
from kernels.variables.inputs import BEAM_INPUTS, BUILT_IN_INPUTS, DETAILS, FIBRES, Follows, Input
from kernels.variables.outputs import OUTPUTS, Output, Values
from kernels.variables.stand_ins import STAND_INS, STANDS_FOR

Ranges = Mapping[str, tuple[float, float]]

PROVENANCES = {
    "paper": "equations from the cited paper",
    "completed": "from the cited paper, with a step that it omits filled in",
    "code": "a design code's rules, taken from secondary sources",
    "reconstructed": "the source papers do not give it, and the original was not consulted",
    "fitted": "fitted to tests by this project or its user",
    "user": "the user's own function",
}
FLEXURE_INPUTS = ("a_d", "fc", "rho", "b", "d", "fy")
_STRUT_INPUTS = (
    "fc", "b", "plate", "length", "rho_h", "rho_v", "fy", "theta", "slope", "tie_strain",
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Model:
    """What a model takes, gives and rests on. To make one of your own, use `kernels.model`.

    Parameters
    ----------
    name : str
        Its short name, by which a study asks for it.
    title : str
        Its name in words.
    function : callable
        Takes inputs by name, in mm and MPa, and returns outputs by name. It may also return the
        conditions `in_range`, `converged` and `has_result` (by default, a positive main output).
    equations : mapping
        The source of each output, in the order of the calculation.
    provenance : str
        How its equations were obtained, such as "paper" or "code".
    citation : str
        The source of its equations.
    caution : str
        What a user must know before relying on it.
    ranges : mapping
        The tested (low, high) of some inputs, each in its unit.
    kind : {"beam", "strut", "design", "general"}
        What it models.
    main : str
        Its main output.
    checks_tie : bool
        Whether it checks the main steel, so that flexure is never flagged.
    recorded : (float, float), optional
        Mean and COV of test over predicted. A built-in model's are on beams without fibres.
    own_inputs : tuple of Input
        The records of those of its inputs that are not built in.
    own_outputs : tuple of Output
        The records of those of its outputs that are not built in.
    shares_plate : bool
        Whether `plate_load` is the shear span's share of the plate.
    factors : mapping
        The code's own gamma_c and gamma_s.
    working : mapping
        Each output's formula, for the calculation sheet.
    node_depth : str
        The output, in mm, that `function` searches for unless it is given `depth` by keyword.
    code : optional
        For the built-in codes, their limits, clauses and notation.
    recorded_with_fibres : (float, float), optional
        Mean and COV of test over predicted, on tests of which all or most had fibres.
    evidence : tuple of str
        Its recorded errors in words, each with the tests that it comes from.
    covers_slender_spans : bool
        Whether it is meant for a/d above 2 without stirrups too.
    lacks : tuple of str
        Those inputs of a beam that a study has not given. It is then used as a formula alone.
    terms : optional
        The tied inputs, derived outputs and loads that a study has joined to it.
    coefficients : tuple of str
        Those of its own inputs that were fitted to tests.
    fitted_to : optional
        The tests behind a user's fit, with its error on each.

    Examples
    --------
    >>> kernels.MODELS["foster_gilbert"].inputs
    ('a_d', 'fc', 'rho', 'b', 'd', 'fy')
    """

    name: str
    title: str
    function: Callable[..., Values]
    equations: Mapping[str, str]
    provenance: str
    citation: str
    ranges: Ranges = field(default_factory=dict)
    kind: Literal["beam", "strut", "design", "general"] = "beam"
    main: str = "V"
    checks_tie: bool = False  # then a V above V_flexure is not flagged
    caution: str = ""
    #: Mean and COV of test over predicted, on tests that it was not fitted to.
    recorded: tuple[float, float] | None = None
    own_inputs: tuple[Input, ...] = ()
    own_outputs: tuple[Output, ...] = ()
    #: Whether `function` gets the shear span's share of the loaded plate as `plate_load`.
    shares_plate: bool = False
    #: The code's own gamma_c and gamma_s, which `function` then takes by keyword.
    factors: Mapping[str, float] = field(default_factory=dict)
    #: Each output's formula as a calculation sheet prints it. "SI:" marks an empirical one.
    working: Mapping[str, str] = field(default_factory=dict)
    node_depth: str = ""
    code: DesignCode | None = None
    recorded_with_fibres: tuple[float, float] | None = None
    evidence: tuple[str, ...] = ()
    covers_slender_spans: bool = False
    lacks: tuple[str, ...] = ()
    terms: Terms = field(default_factory=Terms, kw_only=True)
    coefficients: tuple[str, ...] = field(default=(), kw_only=True)
    fitted_to: FittedTests | None = field(default=None, kw_only=True)

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        """The arguments of the function, and of the ufunc, in order."""
        parameters = inspect.signature(self.function).parameters.values()
        return tuple(p.name for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD)

    @property
    def own_names(self) -> list[str]:
        """Those of its `inputs` that it declares itself, under a name that is not built in."""
        own = {entry.name for entry in self.own_inputs} - BUILT_IN_INPUTS.keys()
        return [name for name in self.inputs if name in own]

    @cached_property
    def outputs(self) -> tuple[str, ...]:
        """Everything that can be asked for, the main output first."""
        flexure = ["V_flexure"] if self.kind == "beam" else []
        design = ["V_design", "mode_design"] if self.factors else []
        further = [*flexure, *design, *self.terms.derived]
        return tuple(dict.fromkeys([self.main, *self.equations, *further, "status"]))

    @cached_property
    def options(self) -> frozenset[str]:
        """What `function` takes by keyword, such as its partial factors."""
        return frozenset(inspect.signature(self.function).parameters) - set(self.inputs)

    @property
    def has_thresholds(self) -> bool:
        """Whether `function` takes `nominal`: the beam as designed, which a code's rules judge."""
        return "nominal" in self.options

    @property
    def is_design_code(self) -> bool:
        """Whether it is a code's check, and so is meant for any loading."""
        return self.ranges == CODE_RANGE and not self.is_users

    @property
    def reads_fibres(self) -> bool:
        """Whether fibres bear on its result."""
        return not set(FIBRES).isdisjoint(self.inputs)

    @property
    def optional_outputs(self) -> tuple[str, ...]:
        """What can be asked for once V_u is given."""
        return ("utilisation",) if self.kind in ("beam", "strut") else ()

    @cached_property
    def needs(self) -> tuple[str, ...]:
        """The inputs that bear on any output, `V_flexure` included."""
        flexure = FLEXURE_INPUTS if self.kind == "beam" else ()
        loading = ("span", "n_loads") if self.shares_plate else ()
        # A function that takes the fibre factor, say, reads all that goes into it.
        rules = (
            x.default
            for k, x in self.accepts.items()
            if k in self.inputs and STANDS_FOR.get(k) in self.accepts
        )
        parts = (k for x in rules if isinstance(x, Follows) for k in x.needs if k in self.accepts)
        for_materials = (name for key in self.materials for name in TAKE_OFF[key].needs)
        needs = [*self.inputs, *flexure, *loading, *parts, *for_materials]
        return tuple(dict.fromkeys(self.terms.loads.with_needs(needs, self.shares_plate)))

    @cached_property
    def accepts(self) -> dict[str, Input]:
        """The inputs it accepts. A beam model takes any beam input, so models can share a grid."""
        kind = "beam" if self.lacks else self.kind
        shared = {"beam": BEAM_INPUTS + DETAILS, "strut": _STRUT_INPUTS}.get(kind, ())
        if self.kind == "design":
            shared = tuple(name for name in BEAM_INPUTS if name != "rho")
        known = {k: BUILT_IN_INPUTS[k] for k in (*shared, *self.inputs) if k in BUILT_IN_INPUTS}
        if "plate_load" in known or "plate_support" in known:
            known["plate"] = BUILT_IN_INPUTS["plate"]
        if self.optional_outputs:
            known |= {name: BUILT_IN_INPUTS[name] for name in ("V_u", "phi")}
        known |= {k: replace(BUILT_IN_INPUTS[k], default=x) for k, x in self.factors.items()}
        only_for_stand_ins = {"w_u", "fibre_bond", "cylinder_over_cube"}
        for stand_in in STAND_INS:
            if known.keys() | only_for_stand_ins >= {stand_in.gives, *stand_in.needs}:
                known |= {name: BUILT_IN_INPUTS[name] for name in stand_in.names + stand_in.needs}
        return self.terms.with_inputs(known, {entry.name: entry for entry in self.own_inputs})

    @property
    def materials(self) -> list[str]:
        """The quantities that its derived outputs read, unless those names are the user's own."""
        read = {name for _, formula in self.terms.derived.values() for name in formula.reads}
        return [name for name in TAKE_OFF if name in read - {*self.accepts, *self.outputs}]

    def is_taken(self, name: str) -> bool:
        """Whether a study, or another of its models, has given this input's name a new meaning."""
        if name not in self.inputs or any(entry.name == name for entry in self.own_inputs):
            return False
        return name not in self.accepts or not self.accepts[name].reads_like(BUILT_IN_INPUTS[name])

    @property
    def heading(self) -> str:
        """Its name, and then its title."""
        return self.title if self.title.split(",")[0] == self.name else f"{self.name}: {self.title}"

    @property
    def label(self) -> str:
        """What a figure calls it. A user's own model or fit always goes by its name."""
        return self.heading if self.is_users else self.title

    @property
    def table(self) -> dict[str, Input]:
        """Another name for `accepts`."""
        return self.accepts

    @property
    def how_it_runs(self) -> str:
        """Either "traced", or how a user's function runs instead, and why."""
        return getattr(self.function, "how_it_runs", "traced")

    @property
    def is_users(self) -> bool:
        """Whether its function is a user's own, of which nothing is known."""
        return self.provenance == "user" or hasattr(self.function, "how_it_runs")

    def output(self, name: str) -> Output:
        """The record of one of its outputs."""
        if derived := self.terms.derived.get(name):
            return derived.output
        if name not in (*self.outputs, *self.optional_outputs):
            raise unknown(f"output of {self.name}:", name, self.outputs)
        return next((o for o in self.own_outputs if o.name == name), None) or OUTPUTS[name]

    @cached_property
    def _traced(self) -> tuple[str, tuple[str, ...]]:
        """A hash of its function's arithmetic, and the names of the values that it returns."""
        inputs = [leaf(name) for name in self.inputs]
        options: Values = {name: leaf(name) for name in self.factors}
        if self.has_thresholds:
            options["nominal"] = {name: leaf(f"nominal({name})") for name in self.inputs}
        values = self.function(*inputs)
        as_designed = self.function(*inputs, **options) if options else {}
        return digest(map(as_node, [*values.values(), *as_designed.values()])), tuple(values)

    @cached_property
    def fingerprint(self) -> str:
        """A hash that changes whenever its function, limits, defaults or range do."""
        arithmetic, values = self._traced
        limits = [
            (e.name, e.unit, e.low, e.high, e.above_low, e.or_zero, e.ends_only, str(e.default))
            for e in self.accepts.values()
        ]
        signature = (self.inputs, [*values], [*self.equations], self.main, self.own_outputs)
        rules = (limits, dict(self.ranges), self.kind, self.checks_tie, self.shares_plate)
        code = (self.node_depth, self.code and self.code.name)
        return hashlib.sha256(
            repr((arithmetic, signature, rules, code, self.terms.key)).encode()
        ).hexdigest()[:16]

    def __hash__(self) -> int:
        return hash(self.name)

    def __eq__(self, other: object) -> bool:
        # By content, so that a copy sent to a worker finds the code compiled for the last one.
        if not isinstance(other, Model):
            return NotImplemented
        return (self.name, self.fingerprint) == (other.name, other.fingerprint)

    def __repr__(self) -> str:
        return f"<Model {self.name}({', '.join(self.inputs)}): {self.title}>"
