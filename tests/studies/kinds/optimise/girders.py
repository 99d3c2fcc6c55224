"""A girder with a small catalogue, and the best of a plain sweep, found beam by beam."""

import itertools

import numpy as np

import sweep

BEAM = {"span": 5000, "plate_support": 500, "fy": 500, "Av": "2H12", "Ah": "2H12", "s_h": 150}
COLUMN = {"x": 1900, "plate": 600, "dead": 1600, "live": [200, 900]}
CHOOSE = {
    "h": [1600, 1800, 2000, 2200],
    "b": [400, 500, 600],
    "fc": ["C30/37", "C50/60"],
    "As": ["6H32", "8H32", "8H40"],
    "s_v": [150, 200, 300],
}
RATES = {
    "cost": "(40 + 4*fc)*concrete_volume + 1.4*steel_mass + 60*formwork_area",
    "carbon": "(150 + fc)*concrete_volume + 4*steel_mass",
}


def under_a_column(column=None, **changes):
    inputs = BEAM | {"unit_weight": 25, "tied": {"d": "h - 150"}, "derived": RATES} | changes
    inputs = {name: x for name, x in inputs.items() if x is not None}
    return sweep.Grid(**inputs, loads={"column": COLUMN | (column or {})})


def fronts(swept, passes, choose, objectives):
    """For each cell, the choices of each beam that passes and that no other beats."""
    cells = [dim for dim in swept.status.dims if dim not in choose]
    choices = list(itertools.product(*(swept[name].to_numpy() for name in choose)))
    passes = passes.broadcast_like(swept.status).transpose(*cells, *choose).to_numpy()
    values = [swept[k].broadcast_like(swept.status).transpose(*cells, *choose) for k in objectives]
    for cell in np.ndindex(passes.shape[: len(cells)]):
        rows = zip(*(x.to_numpy()[cell].flat for x in values), strict=True)
        rounded = [tuple(float(f"{x:.10g}") for x in row) for row in rows]
        front = []
        for these, number in sorted((rounded[i], i) for i in np.flatnonzero(passes[cell])):
            if not any(all(np.less_equal(those, these)) for those, _ in front):
                front.append((these, number))
        yield cell, [choices[number] for _, number in front]


def assert_is_the_best(found, swept, passes, choose, objectives):
    """Gives how many beams there are on all the fronts together."""
    count = 0
    for cell, expected in fronts(swept, passes, choose, objectives):
        columns = [np.atleast_1d(found[name].to_numpy()[cell]) for name in choose]
        beams = [beam for beam in zip(*columns, strict=True) if not np.isnan(beam[0])]
        assert beams == expected, cell
        assert (found.status.to_numpy()[cell] == 1) == (not expected)
        count += len(expected)
    return count
