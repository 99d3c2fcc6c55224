from pathlib import Path

import studies

results = studies.run_study(Path(__file__).with_name("formula_to_phi.toml"), out="phi")
print(results.attrs["best_phi"])
studies.plot_map(results, "phi_target").savefig("formula_to_phi.png")
