"""The small simulated files that the examples in the docs and the docstrings read.

study.csv        600 people: bmi, ldl, sbp, candidates g1 to g6, age, sex, and the text centre
survey.csv       the same with a clinic (60 of them), a region (5) and a sampling weight
bmi.tsv.gz, ldl.tsv.gz, hdl.tsv.gz, chd.tsv.gz      GWAS of the same 60 variants
harmonised.csv   the first and the last of those, as TwoSampleMR writes them
panel.bed, .bim, .fam      a reference panel for them
"""

import numpy as np
import pandas as pd
from bed_reader import to_bed

VARIANTS = 60


def people():
    """The table in survey.csv. The effect of bmi on sbp is 0.3, and g6 is invalid."""
    rng, n = np.random.default_rng(1), 600
    g, (confounder, *noise) = rng.binomial(2, 0.3, (n, 6)), rng.normal(size=(4, n))
    age, sex = rng.integers(40, 70, n), rng.integers(0, 2, n)
    bmi = 25 + g @ [1, 0.8, 0.6, 0.9, 0.7, 0.8] + 0.02 * age + confounder + noise[0]
    ldl = 3 + g @ [-0.6, 0.8, 0, 0.7, -0.8, 0.1] + confounder + noise[1]
    sbp = 110 + 0.3 * bmi + g[:, 5] + 0.1 * age + sex + confounder + noise[2]
    return pd.DataFrame(g, columns=[f"g{j + 1}" for j in range(6)]).assign(
        bmi=bmi,
        ldl=ldl,
        sbp=sbp,
        age=age,
        sex=sex,
        centre=rng.choice(["north", "south", "west"], n),
        clinic=rng.integers(0, 60, n),
        region=rng.integers(0, 5, n),
        weight=rng.uniform(0.5, 2, n),
    )


def write_files(folder):
    table = people()
    table.to_csv(folder / "survey.csv", index=False)
    table.drop(columns=["ldl", "clinic", "region", "weight"]).to_csv(
        folder / "study.csv", index=False
    )

    rng = np.random.default_rng(2)
    variants = pd.DataFrame(
        {
            "SNP": [f"rs{j + 1}" for j in range(VARIANTS)],
            "chr": 1 + np.arange(VARIANTS) // 3,
            "pos": 20_000_000 * (1 + np.arange(VARIANTS) % 3),
            "effect_allele": "A",
            "other_allele": "G",
            "eaf": rng.uniform(0.2, 0.8, VARIANTS).round(3),
        }
    )
    gamma = rng.normal(0, 0.03, (3, VARIANTS))
    alpha = rng.normal(0, 0.04, VARIANTS) * (np.arange(VARIANTS) % 5 == 0)
    effects = dict(zip(("bmi", "ldl", "hdl"), gamma, strict=True))
    effects["chd"] = [0.4, 0.4, -0.1] @ gamma + alpha
    se = 1 / np.sqrt(2 * 200_000 * variants["eaf"] * (1 - variants["eaf"]))
    studies = {}
    for trait, true in effects.items():
        studies[trait] = variants.assign(beta=rng.normal(true, se), se=se, n=200_000)
        studies[trait].to_csv(folder / f"{trait}.tsv.gz", sep="\t", index=False)
    both = studies["bmi"].merge(studies["chd"], on="SNP", suffixes=(".exposure", ".outcome"))
    both.to_csv(folder / "harmonised.csv", index=False)

    properties = {
        "sid": variants["SNP"],
        "chromosome": variants["chr"].astype(str),
        "bp_position": variants["pos"],
        "allele_1": variants["effect_allele"],
        "allele_2": variants["other_allele"],
    }
    genotypes = rng.binomial(2, variants["eaf"], (500, VARIANTS)).astype(float)
    to_bed(folder / "panel.bed", genotypes, {k: [*v] for k, v in properties.items()})
