"""One analysis of a batch: what to read, how to fit it, and its row of the summary."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import massive_pp as mp
from massive_pp.batch.store import Record
from massive_pp.data.dataset import Data
from massive_pp.errors import InputError

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class DataRequest:
    """A call of `Data.from_summary` or `Data.from_individual`, which a worker will make."""

    kind: str
    files: Mapping[str, Path]
    options: Mapping[str, Any]

    def read(self) -> Data:
        return getattr(Data, f"from_{self.kind}")(**self.files, **self.options)


@dataclass(frozen=True)
class Analysis:
    """Data or the way to them, with the keywords of `fit`; or the reason why there is neither."""

    source: Data | DataRequest | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    error: str = ""

    def perform(self, seed: int, *, keep: bool) -> tuple[Record, bytes | None]:
        """Read and fit. Returns the summary row and, with `keep`, the result as netCDF."""
        if self.source is None:
            raise InputError(self.error)
        data = self.source.read() if isinstance(self.source, DataRequest) else self.source
        idata = mp.fit(data, seed=seed, progressbar=False, **self.settings)
        return _row(data, idata), _as_netcdf(idata) if keep else None


def effect_summary(idata: "xr.DataTree") -> Record:
    """The posterior of β: its median, central 95% interval, mean and standard deviation."""
    beta = idata["posterior"]["beta"].to_numpy().ravel()
    median, lower, upper = np.quantile(beta, [0.5, 0.025, 0.975]).tolist()
    moments = {"mean": float(beta.mean()), "sd": float(beta.std(ddof=1))}
    return {"median": median, "lower": lower, "upper": upper, **moments}


def _row(data: Data, idata: "xr.DataTree") -> Record:
    posterior = idata["posterior"]
    return {
        "exposure": data.exposure,
        "outcome": data.outcome,
        **effect_summary(idata),
        "p_positive": float((posterior["beta"] > 0).mean()),
        "candidates": len(data.names),
        "valid": float((1 - posterior["invalid"]).sum("candidate").mean()),
        "dropped": len(data.dropped),
        "ess": float(idata.attrs["ess"]),
        "mcse": float(idata.attrs["mcse"]),
        "model": idata.attrs["model"],
        "method": idata.attrs["method"],
        "warnings": " ".join(idata.attrs["warnings"].splitlines()),
    }


def _as_netcdf(idata: "xr.DataTree") -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "result.nc")
        mp.save(idata, path)
        return path.read_bytes()
