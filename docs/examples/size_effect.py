import studies
import sweep

grid = sweep.Grid(
    d={"start": "200 mm", "stop": "2000 mm", "num": 30, "log": True},
    a_d=1.2,
    fc="35 MPa",
    rho="2%",
    rho_h="0.3%",
    rho_v="0.3%",
    tied={"b": "d/3", "plate": "d/4"},  # so that the beams are geometrically similar
    derived={"stress": {"formula": "1000*V/(b*d)", "unit": "MPa", "label": "shear stress"}},
)
results = sweep.run(["calibrated_v2", "sst", "aci318_19"], grid)
studies.plot_lines(results, "stress", x="d", by="model", ylim=(0, 9)).savefig("size_effect.png")
