"""The table of outputs, the status flags and the governing modes."""

import json
from dataclasses import dataclass
from enum import IntFlag
from typing import Any

import numpy as np


class Status(IntFlag):
    """Bits of `status`, which is 0 where all is well.

    INVALID and NOT_CONVERGED come with NaN. OUTSIDE_RANGE and FLEXURE_FIRST keep their values.
    NOT_COMPUTED marks the unfinished part of a store.

    Examples
    --------
    >>> kernels.Status(10)
    <Status.OUTSIDE_RANGE|FLEXURE_FIRST: 10>
    """

    INVALID = 1  # invalid input, or no positive result: values are NaN
    OUTSIDE_RANGE = 2  # beyond what the model was tested on: values are kept
    NOT_CONVERGED = 4  # values are NaN
    FLEXURE_FIRST = 8  # V > V_flexure: values are kept
    NOT_COMPUTED = 128  # stores only


_FLAGS = {str(flag.name).lower(): int(flag) for flag in Status}

#: Of the checks within 0.1% of V, bearing or the section limit governs, else the first of these.
MODES = ("tie", "diagonal", "node_A", "bearing", "section_limit", "node_B", "top_strut")

#: What a model's function returns: its outputs, which are `Real`, and some conditions.
Values = dict[str, Any]
#: Starts the key of a condition of a model's range. The rest says in words how it fails.
UNLESS = "outside the range: "


class Untested(str):
    """The words for a condition that rests only on what was tested, and on no rule or statics."""


#: What a coded output holds where a number would be NaN.
UNDEFINED = 255


class FlagCodes(list[int]):
    """A list to Python and JSON, and typed for NumPy, so that netCDF gets the variable's type."""

    @property
    def dtype(self) -> Any:
        return np.min_scalar_type(max(self, default=0))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.fromiter(self, dtype or self.dtype)


@dataclass(frozen=True)
class Output:
    """One output of a model.

    Parameters
    ----------
    name : str
        Its short name, by which a study asks for it.
    meaning : str
        What it is, in words.
    symbol : str
        In TeX, without dollar signs.
    unit : str
        Of its values: "1" for a pure number.
    labels : tuple of str
        If given, the output is a small integer that indexes them. Code 255 means undefined, so
        any labels from there on have the next code.

    Examples
    --------
    >>> kernels.OUTPUTS["V"].unit
    'kN'
    """

    name: str
    meaning: str
    symbol: str = ""
    unit: str = "1"
    labels: tuple[str, ...] = ()

    @property
    def dtype(self) -> str:
        if len(self.labels) > UNDEFINED:
            return "uint16"
        return "uint8" if self.labels or self.name == "status" else "float64"

    @property
    def codes(self) -> list[int]:
        """That of each of its labels."""
        return [place + (place >= UNDEFINED) for place in range(len(self.labels))]

    @property
    def missing(self) -> float:
        """The value of a point that has not been computed."""
        if self.name == "status":
            return int(Status.NOT_COMPUTED)
        return UNDEFINED if self.labels else np.nan

    @property
    def attrs(self) -> dict[str, Any]:
        """CF attributes. Those of flags have the type of their variable (CF 3.5)."""
        attrs: dict[str, Any] = {"long_name": self.meaning, "units": self.unit}
        if self.symbol:
            attrs["symbol"] = self.symbol
        if self.name == "status":
            attrs["flag_masks"] = FlagCodes(_FLAGS.values())
            attrs["flag_meanings"] = " ".join(_FLAGS)
        elif self.labels:
            labels = [*self.labels, "undefined"]
            words = ["_".join(label.split()) for label in labels]  # CF parts them by spaces
            attrs["flag_values"] = FlagCodes([*self.codes, UNDEFINED])
            attrs["flag_meanings"] = " ".join(words)
            if words != labels:
                attrs["flag_texts"] = json.dumps(labels, ensure_ascii=False)
        return attrs


_TABLE = (
    Output("V", "nominal shear strength", "V", "kN"),
    Output("P", "strength of the strut", "P", "kN"),
    Output("status", "status flags"),
    Output("V_flexure", "shear at the flexural capacity", "V_{flexure}", "kN"),
    Output("V_design", "design shear strength", "V_d", "kN"),
    Output("mode_design", "governing check at the design strength", labels=MODES),
    Output("utilisation", "utilisation", "V_u/V_d"),
    Output("c_ccc", "strength factor of the load node", "c_{ccc}"),
    Output("c_cct", "strength factor of the support node", "c_{cct}"),
    Output("V_low", "lower 90% prediction bound", "V_{low}", "kN"),
    Output("V_high", "upper 90% prediction bound", "V_{high}", "kN"),
    Output("mode", "governing check at the nominal strength", labels=MODES),
    Output("theta", "angle of the diagonal strut", r"\theta", "degree"),
    Output("kd", "depth of the elastic compression zone", "kd", "mm"),
    Output("jd", "lever arm", "jd", "mm"),
    Output("w", "height of the tie node", "w", "mm"),
    Output("w_s", "depth of the top node", "w_s", "mm"),
    Output("w_strut", "width of the diagonal strut", "w_{strut}", "mm"),
    Output("w_bottom", "width of the strut at the support", "w_{bottom}", "mm"),
    Output("w_top", "width of the strut at the load", "w_{top}", "mm"),
    Output("nu", "efficiency factor", r"\nu"),
    Output("nu_w", "efficiency that the web steel adds", r"\nu_w"),
    Output("nu_cw", "efficiency factor with the web steel", r"\nu_{cw}"),
    Output("beta_s", "strut coefficient", r"\beta_s"),
    Output("zeta", "softening coefficient", r"\zeta"),
    Output("gamma_h", "share of the horizontal tie", r"\gamma_h"),
    Output("gamma_v", "share of the vertical tie", r"\gamma_v"),
    Output("K_h", "horizontal tie index", "K_h"),
    Output("K_v", "vertical tie index", "K_v"),
    Output("K", "coefficient of the model", "K"),
    Output("F_h", "force in the horizontal tie", "F_h", "kN"),
    Output("F_v", "force in the vertical tie", "F_v", "kN"),
    Output("yielded", "web ties at yield", labels=("neither", "horizontal", "vertical", "both")),
    Output("eps_r", "principal tensile strain", r"\varepsilon_r"),
    Output("eps_s", "strain in the main steel", r"\varepsilon_s"),
    Output("deflection", "mid-span deflection at peak load", r"\Delta", "mm"),
    Output("deflection_shear", "deflection from shear", r"\Delta_s", "mm"),
    Output("deflection_flexure", "deflection from flexure", r"\Delta_f", "mm"),
    Output("V_concrete", "shear carried by the strut", "V_c", "kN"),
    Output("V_web", "shear carried by the web steel", "V_w", "kN"),
    Output("V_D", "diagonal strut term", "V_D", "kN"),
    Output("V_v", "vertical steel term", "V_v", "kN"),
    Output("V_h", "horizontal steel term", "V_h", "kN"),
    Output("V_tie", "capacity of the tie", "V_{tie}", "kN"),
    Output("V_diagonal", "capacity of the diagonal strut", "V_{diagonal}", "kN"),
    Output("V_node_A", "capacity of the support node", "V_A", "kN"),
    Output("V_bearing", "capacity of the bearings", "V_{bearing}", "kN"),
    Output("V_section_limit", "limit on the section's shear", "V_{max}", "kN"),
    Output("V_node_B", "capacity of the load node", "V_B", "kN"),
    Output("V_top_strut", "capacity of the top strut", "V_{top}", "kN"),
    Output("rho_p", "web steel ratio across the strut", r"\rho_p", "fraction"),
    Output("rho_required", "steel ratio required", r"\rho_{req}", "fraction"),
    Output("omega_h", "horizontal steel index", r"\omega_h"),
    Output("omega_v", "vertical steel index", r"\omega_v"),
    Output("fibre_factor", "fibre factor", "F"),
    Output("f_sp", "split-cylinder strength of the fibre concrete", "f_{sp}", "MPa"),
    Output("v_b", "pull-out stress of the fibres", "v_b", "MPa"),
    Output("v_0", "shear stress without arch action", "v_0", "MPa"),
    Output("arch", "gain from arch action", "e"),
    Output("v_shear", "shear strength as a stress on b·d", "v", "MPa"),
    Output("f_base", "base stress of the concrete", "f", "MPa"),
    Output("sigma_pc", "post-cracking tensile strength", r"\sigma_{pc}", "MPa"),
    Output("F_tie", "force in the tie and the top strut", "F_{AD}", "kN"),
    Output("F_diagonal", "force in the diagonal strut", "F_{AB}", "kN"),
    Output("F_transverse", "tie force across the strut", "T", "kN"),
    Output("F_inclined", "force in each inclined strut", "C", "kN"),
    Output("As", "main steel required", "A_s", "mm^2"),
    Output("size_factor", "size effect", r"\lambda"),
    Output("sin_theta", "share of the strut that the span leaves", "s"),
    Output("V_fitted", "strength by the fitted strut and web", "V_{fitted}", "kN"),
    Output("V_truss", "strength by the plastic truss", "V_{truss}", "kN"),
    Output("V_russo", "strength by Russo's formula", "V_{Russo}", "kN"),
    Output("scatter", "standard deviation of ln(test/predicted)", r"\sigma"),
    Output("fibre_gain", "gain from fibres", "K_f"),
)

#: Every output by name.
OUTPUTS: dict[str, Output] = {entry.name: entry for entry in _TABLE}
