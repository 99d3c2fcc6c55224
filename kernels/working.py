"""Every number that a calculation sheet prints, from the model's own functions."""

from collections.abc import Mapping
from contextlib import suppress

from kernels.assemble import arguments, formula_values, leaves, resolver
from kernels.engine import Program
from kernels.models.section import ES, concrete_modulus, tie_height
from kernels.outputs import Output
from kernels.record import Model, Values

#: What a model's `working` may name besides its inputs and outputs, each with its own formula.
SHARED = {
    "Es": (Output("Es", "modulus of the steel", "E_s", "MPa"), ""),
    "Ec": (Output("Ec", "modulus of the concrete", "E_c", "MPa"), "SI: 4700*sqrt(fc)"),
    "n": (Output("n", "modular ratio", "n"), "Es/Ec"),
    "w_t": (Output("w_t", "height of the tie", "w_t", "mm"), "2*(h - d)"),
    "l": (Output("l", "share of the load plate", "l_p", "mm"), ""),
}


def working_values(model: Model, given: Mapping[str, float], factored: bool) -> dict[str, float]:
    """The inputs, shared quantities and outputs, at the design strength if `factored`."""
    inputs = resolver(model, leaves(given))
    values: Values = {"Es": ES}
    for name in model.accepts:
        with suppress(KeyError):
            values[name] = inputs.value(name)
    if model.kind in ("beam", "design"):
        Ec = concrete_modulus(values["fc"])
        values |= {"Ec": Ec, "n": ES / Ec, "w_t": tie_height(values["h"], values["d"])}
        values["l"] = arguments(model, inputs).get("plate_load", 0.0)
    values |= {
        k: x for k, x in formula_values(model, inputs, factored).items() if k in model.equations
    }
    return {name: float(value) for name, value in Program(values)(given).items()}
