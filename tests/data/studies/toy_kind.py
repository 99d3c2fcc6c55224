"""A kind of study from outside the package: the share of strength lost when fc falls."""

import kernels
import studies
from kernels.extend import compute, find_models
from sweep.extend import Job


class Loss(Job):
    kind = "loss"

    def __init__(self, models, grid, fall=0.1):
        super().__init__(find_models(models), grid)
        self.settings = {"fall": fall}
        self.declare(kernels.Output("loss", "share of strength lost"), kernels.OUTPUTS["status"])

    def compute(self, model, inputs, out):
        sound = compute(model, inputs, ("V", "status"))
        weaker = inputs | {"fc": inputs["fc"] * (1 - self.settings["fall"])}
        out["loss"][...] = 1 - compute(model, weaker, ("V",))["V"] / sound["V"]
        out["status"][...] = sound["status"]


studies.register_kind(studies.Kind("loss", Loss, keys=("fall",)))
