"""Saving and opening results."""

import os

import xarray as xr

from massive_pp.errors import InputError
from massive_pp.files import expand_home, replacing
from massive_pp.results.tree import check_result


def save(idata: xr.DataTree, path: str | os.PathLike[str]) -> None:
    """Write a result as netCDF. A file already there is replaced only once the new one is whole.

    Examples
    --------
    >>> mp.save(idata, "result.nc")
    """
    check_result(idata)
    with replacing(path) as temporary:
        idata.to_netcdf(temporary, engine="h5netcdf")


def load(path: str | os.PathLike[str]) -> xr.DataTree:
    """Read a result that `save` or ``to_netcdf`` wrote, whole, and close the file.

    Examples
    --------
    >>> print(mp.summary(mp.load("result.nc")))
    """
    file = expand_home(path)
    if not file.is_file():
        raise InputError(f"There is no file {os.fspath(path)}.")
    try:
        with xr.open_datatree(file, engine="h5netcdf") as opened:
            idata = opened.load()
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(
            f"{os.fspath(path)} cannot be read as a result: it is damaged, or is not a netCDF "
            f"file ({error})."
        ) from error
    check_result(idata, os.fspath(path))
    return idata
