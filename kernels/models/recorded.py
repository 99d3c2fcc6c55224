"""Mean and COV of test over predicted on the 594 tests of docs/validation.md.

Those of our own fits come from leaving out one series at a time. docs/generate.py writes this.
"""

RECORDED: dict[str, tuple[float, float]] = {
    "sst": (0.993, 0.213),
    "sst_iterative": (0.98, 0.208),
    "arabzadeh": (1.106, 0.249),
    "arabzadeh_design": (1.567, 0.252),
    "mlr_vecchio_collins": (0.829, 0.238),
    "mlr_warwick_foster": (1.14, 0.229),
    "mlr_zhang_hsu": (1.013, 0.202),
    "mlr_kaufmann_marti": (0.891, 0.194),
    "mlr_zwicky_vogel": (1.004, 0.195),
    "russo": (0.977, 0.199),
    "russo_design": (1.362, 0.199),
    "aci318_11": (1.291, 0.292),
    "aashto_2008": (1.526, 0.403),
    "aci318_19": (1.941, 0.275),
    "aashto_2020": (1.717, 0.337),
    "csa_a23_3": (1.511, 0.328),
    "ec2_2004": (1.486, 0.269),
    "sfrc_ecp": (1.217, 0.271),
    "sfrc_aci": (1.164, 0.281),
    "ecp203": (1.217, 0.271),
    "mau_hsu": (0.964, 0.269),
    "matamoros_wong": (1.295, 0.291),
    "foster_gilbert": (1.14, 0.314),
    "calibrated": (1.0, 0.161),
    "calibrated_v2": (1.001, 0.155),
}
