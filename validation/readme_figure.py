"""Draw the README's picture: does body mass index cause psoriasis?

    python validation/readme_figure.py

The data are the UK Biobank associations of Budu-Aggrey et al. (2019), by way of `example_file`.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import massive_pp as mp

PICTURE = Path(__file__).parent.parent / "docs" / "images" / "psoriasis.png"
INTERVAL = {"lower": "lwr_biobank", "upper": "upr_biobank"}
PEOPLE = 378_274
OBSERVED_ODDS_RATIO = 1.04


def main() -> None:
    data = mp.Data.from_summary(
        mp.example_file("psoriasis/GWAS_BMI.txt"),
        mp.example_file("psoriasis/GWAS_psoriasis.txt"),
        exposure_columns=INTERVAL | {"beta": "beta_biobank"},
        outcome_columns=INTERVAL | {"odds_ratio": "beta_biobank"},
        frequencies=mp.example_file("psoriasis/GWAS_EAF.txt"),
        palindromes="forward",
        observational=np.log(OBSERVED_ODDS_RATIO),
        n_exposure=PEOPLE,
        n_outcome=PEOPLE,
    )
    idata = mp.fit(replace(data, exposure="BMI", outcome="psoriasis"), seed=1)

    figure = Figure(figsize=(10, 3.7), layout="constrained")
    figure.get_layout_engine().set(wspace=0.06)
    left, right = figure.subplots(1, 2)
    mp.plot_effect(idata, ax=left)
    mp.plot_scatter(idata, ax=right)
    PICTURE.parent.mkdir(exist_ok=True)
    figure.savefig(PICTURE, dpi=110)
    print(f"{mp.summary(idata).to_dict()['answer']}\nWrote {PICTURE}.")


if __name__ == "__main__":
    main()
