"""The group ``observed_data``."""

import xarray as xr

from massive_pp.data.dataset import Data
from massive_pp.model.observations import coordinates, observed
from massive_pp.results.inputs import texts


def observed_data(data: Data) -> xr.Dataset:
    """The candidates' estimates, under the names that `build_model` observes them by."""
    dataset = xr.Dataset(observed(data.statistics)).copy(deep=True)
    labels = coordinates(data)
    return dataset.assign_coords({dim: texts(labels[str(dim)]) for dim in dataset.dims})
