"""A user's program, written for 0.2.0. printed.json holds what that release printed."""

import dataclasses
import json

import kernels
import sweep
from kernels.extend import *
from sweep.extend import *

BEAM = {"a_d": 1.2, "fc": 35, "rho": 0.02, "b": 300, "plate": 300}
sst = kernels.MODELS["sst"]
record = {field.name: getattr(sst, field.name) for field in dataclasses.fields(sst)}


class OfficeModel(kernels.Model):
    def office(self):
        return "ours"


tied = tied_formulas({"d": "0.9*h"})
(bound,) = bind([OfficeModel(**record)], {"h": kernels.INPUTS["h"]}, tied, {})
with_terms = kernels.Model(**record | {"terms": bound.terms})
job = Sweep([OfficeModel(**record)], sweep.Grid(**BEAM, h=1000, tied={"d": "0.9*h"}))
printed = {
    "methods": [bound.office(), job.models[0].office()],
    "terms": kernels.evaluate(with_terms, **BEAM, h=1000)["V"].item(),
    "replaced": kernels.evaluate(dataclasses.replace(sst, terms=bound.terms), **BEAM, h=800)["V"].item(),
    "swept": job.run().V.item(),
    "names": [unit_factor(BUILT_IN_INPUTS["d"], "in"), size_text(2000), is_axis([1]), PARTIAL],
}
print(json.dumps(printed))
