"""Public data that the examples use. They stay under their own licences, so none is shipped."""

import math
import os
import warnings
from pathlib import Path
from typing import NamedTuple

from massive_pp.errors import InputError
from massive_pp.files import replacing

HOST = "https://raw.githubusercontent.com"
_MASSIVE = "igbucur/MASSIVE/b46129bb975586abba4eac6d7aad1285a5b606bf/inst/extdata"
_IVBMA = "cran/ivbma/e2acf5c35e41e0ddd9e3b7dc7014bc06a1518ddc/data"
_IVMODEL = "cran/ivmodel/975e89dba107e2b41822cdd680dc33eab09b2c2d/data"
_MANYIV = "kolesarm/ManyIV/0b82852cd2cbd6f48b0223be01443ef5443566b2/data"
_MRBAYES = "okezie94/mrbayes/103897f30579eb83891bc3c1ac711f4a4e5ff2d9/data"


class _Pinned(NamedTuple):
    address: str
    sha256: str


class _RTable(NamedTuple):
    """An R file of one data frame, recognised by its number of rows and one column's mean."""

    address: str
    rows: int
    column: str
    mean: float


FILES: dict[str, _Pinned | _RTable] = {
    "psoriasis/GWAS_BMI.txt": _Pinned(
        f"{_MASSIVE}/GWAS_BMI.txt",
        "b60eaa7569594fc857b58d7576d5b6ca68a035a47d78fef67306b52960e3178d",
    ),
    "psoriasis/GWAS_psoriasis.txt": _Pinned(
        f"{_MASSIVE}/GWAS_psoriasis.txt",
        "e6b27e45d937c6329b383f7c527dbf99da76def507f15e5641eac6b919b844fe",
    ),
    "psoriasis/GWAS_EAF.txt": _Pinned(
        f"{_MASSIVE}/GWAS_EAF.txt",
        "cb596cfad4bd88faa2b0aa64dc1f43ad645e8bad597e74509bf25919bcf9c394",
    ),
    "growth/growth.csv": _Pinned(
        f"{_IVBMA}/growth.RData",
        "ff074d7ba2e2b0048ef92022d1d5240522d9ef95ae851e08ee6aaee0be89e519",
    ),
    "iv/card.csv.gz": _RTable(f"{_IVMODEL}/card.data.rda", 3_010, "lwage", 6.261832),
    "iv/angrist_krueger.csv.gz": _RTable(f"{_MANYIV}/ak80.rda", 329_509, "lwage", 5.899944),
    "multivariable/do_lipids_chd.csv": _RTable(f"{_MRBAYES}/dodata.rda", 185, "chdse", 0.01963502),
}


def example_file(name: str) -> Path:
    """The path of a real data set, which is downloaded once, from a fixed commit, and checked.

    - ``psoriasis/GWAS_BMI.txt`` and ``psoriasis/GWAS_psoriasis.txt``: associations from
      Budu-Aggrey et al. (2019). ``psoriasis/GWAS_EAF.txt``: allele frequencies from Locke et al.
      (2015). All are as the MASSIVE authors distribute them (GPL-3).
    - ``growth/growth.csv``: 54 countries from Rodrik, Subramanian and Trebbi (2004), by way of
      the R package ivbma (GPL ≥ 2).
    - ``iv/card.csv.gz``: 3,010 men from Card (1995), by way of ivmodel (GPL-2 or MIT).
    - ``iv/angrist_krueger.csv.gz``: 329,509 men from Angrist and Krueger (1991), by way of
      ManyIV (GPL-3).
    - ``multivariable/do_lipids_chd.csv``: 185 variants from Do et al. (2013), by way of mrbayes
      (GPL-3).

    A copy at ``$MASSIVE_PP_SHARED/data/NAME`` is used in place of a download. That folder is by
    default ``shared``, beside a checkout of this project.

    Examples
    --------
    >>> growth = pd.read_csv(mp.example_file("growth/growth.csv"))
    """
    if name not in FILES:
        raise InputError(f"There is no example {name!r}. Choose from {', '.join(FILES)}.")
    folder = os.environ.get("MASSIVE_PP_SHARED") or Path(__file__).parents[2] / "shared"
    local = Path(folder, "data", name)
    if local.is_file():
        return local
    source = FILES[name]
    if isinstance(source, _RTable):
        return _converted(name, source)
    path = _download(name, f"sha256:{source.sha256}")
    return _growth_table(path) if path.suffix == ".RData" else path


def _cache() -> Path:
    import pooch

    return pooch.os_cache("massive_pp") / "examples"


def _download(name: str, known_hash: str | None) -> Path:
    import pooch

    address = FILES[name].address
    url, logger = f"{HOST}/{address}", pooch.get_logger()
    level = logger.level
    logger.setLevel("WARNING")  # or it asks the user to note down a checksum
    try:
        path = pooch.retrieve(url, known_hash, fname=Path(address).name, path=_cache())
    except ValueError as error:
        raise _discarded(name, "has the wrong checksum") from error
    except OSError as error:
        raise InputError(
            f"The example {name} is not installed with massive_pp, and {url} cannot be downloaded "
            f"({error}). Check the connection, or put a copy of the table at FOLDER/data/{name} "
            "and set MASSIVE_PP_SHARED to FOLDER."
        ) from error
    finally:
        logger.setLevel(level)
    return Path(path)


def _discarded(name: str, fault: str) -> InputError:
    return InputError(
        f"The download of {HOST}/{FILES[name].address} {fault}, and was discarded. "
        "A proxy or a login page may have answered in its place."
    )


def _converted(name: str, source: _RTable) -> Path:
    """The data frame as a CSV file, with logical columns as 0 and 1."""
    import rdata

    target = _cache() / Path(name).name
    if target.is_file():
        return target
    path = _download(name, None)
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # of R's own classes
            (table,) = rdata.read_rda(path, default_encoding="utf-8").values()
        mean = table[source.column].mean()
    except Exception as error:  # the parser has no error class of its own
        raise _discarded(name, "is not the expected R file") from error
    finally:
        path.unlink(missing_ok=True)
    if len(table) != source.rows or not math.isclose(mean, source.mean, rel_tol=1e-5):
        raise _discarded(name, "is not the expected table")
    table = table.astype(dict.fromkeys(table.select_dtypes(["bool", "boolean"]), "Int8"))
    with replacing(target) as temporary:
        table.to_csv(temporary, index=False, compression="gzip" if name.endswith(".gz") else None)
    return target


def _growth_table(source: Path) -> Path:
    """Join the outcome, the exposures, the instruments and the covariates in one CSV file."""
    import pandas as pd
    import rdata

    growth = rdata.read_rda(source, default_encoding="ascii")["growth"]
    parts = [growth[key].reset_index(drop=True) for key in "XZW"]
    table = pd.concat([pd.Series(growth["Y"], name="Y"), *parts], axis=1)
    target = source.with_suffix(".csv")
    with replacing(target) as temporary:
        table.to_csv(temporary, index=False)
    return target
