"""Public data that the examples use. They stay under their own licences, so none is shipped."""

import os
from pathlib import Path
from typing import NamedTuple

from massive_pp.errors import InputError
from massive_pp.files import replacing

HOST = "https://raw.githubusercontent.com"
_MASSIVE = "igbucur/MASSIVE/b46129bb975586abba4eac6d7aad1285a5b606bf/inst/extdata"
_IVBMA = "cran/ivbma/e2acf5c35e41e0ddd9e3b7dc7014bc06a1518ddc/data"


class _Pinned(NamedTuple):
    address: str
    sha256: str


FILES = {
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
}


def example_file(name: str) -> Path:
    """The path of a real data set, which is downloaded once and checked against its checksum.

    - ``psoriasis/GWAS_BMI.txt`` and ``psoriasis/GWAS_psoriasis.txt``: associations from
      Budu-Aggrey et al. (2019). ``psoriasis/GWAS_EAF.txt``: allele frequencies from Locke et al.
      (2015). All are as the MASSIVE authors distribute them (GPL-3).
    - ``growth/growth.csv``: 54 countries from Rodrik, Subramanian and Trebbi (2004), by way of
      the R package ivbma (GPL ≥ 2).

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
    source = _download(name)
    return _growth_table(source) if source.suffix == ".RData" else source


def _download(name: str) -> Path:
    import pooch

    address, sha256 = FILES[name]
    url = f"{HOST}/{address}"
    try:
        path = pooch.retrieve(
            url,
            known_hash=f"sha256:{sha256}",
            fname=Path(address).name,
            path=pooch.os_cache("massive_pp") / "examples",
        )
    except ValueError as error:
        raise InputError(
            f"The download of {url} has the wrong checksum, and was discarded. "
            "A proxy or a login page may have answered in its place."
        ) from error
    except OSError as error:
        raise InputError(
            f"Cannot download {url} ({error}). Check the connection, or put a copy at "
            f"FOLDER/data/{name} and set MASSIVE_PP_SHARED to FOLDER."
        ) from error
    return Path(path)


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
