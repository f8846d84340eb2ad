from concurrent.futures import ThreadPoolExecutor

import pytest

import massive_pp as mp

QUICK = {"method": "exact", "draws": 150, "progressbar": False}


@pytest.fixture
def fit_many():
    """`mp.fit_many` in a thread of this process, which spares each test a worker's start-up."""
    with ThreadPoolExecutor(1) as executor:
        yield lambda datasets, **options: mp.fit_many(
            datasets, **{"executor": executor, **QUICK, **options}
        )


@pytest.fixture(scope="session")
def studies():
    return {name: mp.simulate("gwas", candidates=8, seed=k) for k, name in enumerate("abc")}


@pytest.fixture
def datasets(studies):
    return {name: study.data for name, study in studies.items()}


@pytest.fixture
def manifest(tmp_path, studies):
    """Write a manifest's text beside a.csv, b.csv and c.csv."""
    folder = tmp_path / "in"
    folder.mkdir()
    for name, study in studies.items():
        study.table.to_csv(folder / f"{name}.csv", index=False)

    def write(text, encoding="utf-8"):
        (folder / "manifest.csv").write_text(text, encoding=encoding)
        return folder / "manifest.csv"

    return write
