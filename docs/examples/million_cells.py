from pathlib import Path

import studies

results = studies.run_study(Path(__file__).with_name("million_cells.toml"))
studies.plot_map(results, "beta", at={"v_f": 0}, level=3.5).savefig("million_cells.png")
