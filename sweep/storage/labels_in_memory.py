"""Label arrays as a Dataset. Its parts are ready made, since xarray is slow to work them out."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from sweep.storage.description import Description

if TYPE_CHECKING:
    import xarray as xr


def dataset_of(
    variables: dict[Any, Any], coordinates: Mapping[Any, Any], indexes: Mapping[Any, Any],
    attrs: dict[str, Any],
) -> "xr.Dataset":  # fmt: skip
    """From xarray's variables and indexes, which are known to line up."""
    import xarray as xr

    direct = getattr(xr.Dataset, "_construct_direct", None)  # not public, so it may go
    labels = {*coordinates, *(dim for variable in variables.values() for dim in variable.dims)}
    if direct and labels.isdisjoint(variables):
        return direct(
            {**variables, **coordinates}, {*coordinates}, attrs=attrs, indexes={**indexes}
        )
    return xr.Dataset(variables, xr.Coordinates(coordinates, indexes), attrs)


class Labels:
    """A study's coordinates and attributes, worked out once for any number of results."""

    def __init__(self, study: Description) -> None:
        import pandas as pd

        self.axes = {
            name: (pd.Index(values, dtype=values.dtype, name=name), values.dtype, attrs)
            for name, (values, attrs) in study.coordinates().items()
        }
        self.variables = {name: (study.dims(name), x.output) for name, x in study.variables.items()}
        self.attrs = study.attrs()

    def on(self, arrays: Mapping[str, NDArray[Any]]) -> "xr.Dataset":
        """Each result has labels of its own, which its user may change."""
        import xarray as xr

        indexes = {}
        coordinates = {}
        for name, (labels, dtype, attrs) in self.axes.items():
            # Numbers are read-only from pandas 3 on, and before that they are the grid's own.
            own = labels.copy(deep=True) if labels.dtype == object else labels.view()
            indexes[name] = xr.indexes.PandasIndex(own, name, dtype, fastpath=True)
            coordinates[name] = indexes[name].create_variables()[name]
            coordinates[name].attrs = attrs
        variables = {
            name: xr.Variable(dims, arrays[name], output.attrs, fastpath=True)
            for name, (dims, output) in self.variables.items()
        }
        return dataset_of(variables, coordinates, indexes, dict(self.attrs))
