"""The summary formats, as one table of column names. A new format is a new entry.

Names are compared without case and punctuation, and ``*`` stands for any ending. Where a role
has several names, the first that the file has is used.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass

ROLES = {
    "snp": "the variant's identifier",
    "chromosome": "its chromosome",
    "position": "its position in base pairs",
    "effect_allele": "the allele whose copies the effect counts",
    "other_allele": "the other allele",
    "beta": "the effect, on a linear or logarithmic scale",
    "raw_beta": "the same, taken as it is even if it looks like odds ratios",
    "odds_ratio": "the effect as an odds ratio, which is logged",
    "hazard_ratio": "the effect as a hazard ratio, which is logged",
    "se": "the standard error of the effect, or of a ratio's logarithm",
    "lower": "the lower end of the 95% interval",
    "upper": "the upper end of the 95% interval",
    "z": "the effect divided by its standard error",
    "eaf": "the frequency of the effect allele",
    "n": "the sample size",
    "trait": "the trait's name, in a table of several",
}
"""What a user can say that a column holds. The formats also use the roles below.

``second_id``: a name for rows without ``snp``. ``ref`` and ``alt``: the other allele is whichever
of the two is not the effect allele. ``cases`` and ``controls`` add up to ``n``. ``test``: only
additive tests are read. ``keep`` and ``keep_pair``: rows marked false are dropped. ``trait_id``: a
second name of the trait. ``units``: may say "log odds". ``packed`` and ``study``: a VCF's keys and
values.
"""


@dataclass(frozen=True)
class Format:
    name: str
    signature: str
    """The columns that give the format away, all of them needed; ``a|b`` is either."""
    columns: dict[str, str]
    """For each role, its possible names. Roles left out are looked up in `COMMON`."""


def _format(name: str, signature: str, **columns: str) -> Format:
    return Format(name, signature, columns)


COMMON = {
    "snp": "rsid rsids SNP SNPID rs_number MarkerName MarkerID marker variant_id variant ID name",
    "chromosome": "chromosome chrom chr chr_name",
    "position": "base_pair_location position position_bp pos bp chr_position",
    "effect_allele": "effect_allele EA tested_allele coded_allele A1",
    "other_allele": "other_allele non_effect_allele NEA OA non_coded_allele A2 A0",
    "ref": "ref",
    "alt": "alt",
    "beta": "beta b effect effect_size estimate log_odds log_OR ln_OR",
    "odds_ratio": "odds_ratio OR",
    "hazard_ratio": "hazard_ratio HR",
    "se": "standard_error se StdErr std_error sebeta beta_se log_OR_se",
    "lower": "ci_lower lower_ci L95 OR_95L lower lwr",
    "upper": "ci_upper upper_ci U95 OR_95U upper upr",
    "z": "z zscore z_stat",
    "eaf": "effect_allele_frequency effect_allele_freq EAF A1_freq freq_A1 AF1 freq1 freq frq",
    "n": "n samplesize n_total total_n",
    "cases": "ncase ncases Nca",
    "controls": "ncontrol ncontrols n_ctrl Nco",
    "trait": "phenotype trait",
    "keep": "mr_keep",
    "units": "units",
}

FORMATS = (
    _format(
        "GWAS-VCF",
        "CHROM POS ID REF ALT FORMAT",
        effect_allele="ALT",
        packed="FORMAT",
    ),
    _format(
        "older GWAS Catalog",
        "hm_effect_allele hm_beta|hm_odds_ratio",
        snp="hm_rsid hm_variant_id",
        second_id="variant_id",
        chromosome="hm_chrom",
        position="hm_pos",
        effect_allele="hm_effect_allele",
        other_allele="hm_other_allele",
        beta="hm_beta",
        odds_ratio="hm_odds_ratio",
        hazard_ratio="hm_hazard_ratio",
        lower="hm_ci_lower",
        upper="hm_ci_upper",
        z="",
        eaf="hm_effect_allele_frequency",
    ),
    _format(
        "GWAS-SSF",
        "base_pair_location effect_allele standard_error",
        second_id="variant_id",
    ),
    _format(
        "PLINK 2",
        "ID A1 OBS_CT|TEST",
        other_allele="OMITTED AX",
        z="Z_STAT T_STAT",
        n="OBS_CT",
        test="TEST",
    ),
    _format("PLINK 1.9", "SNP A1 NMISS|TEST", z="STAT", n="NMISS", test="TEST"),
    _format(
        "REGENIE",
        "ID GENPOS ALLELE0 ALLELE1",
        position="GENPOS",
        effect_allele="ALLELE1",
        other_allele="ALLELE0",
        test="TEST",
    ),
    _format("BOLT-LMM", "ALLELE1 ALLELE0", effect_allele="ALLELE1", other_allele="ALLELE0"),
    _format(
        "SAIGE",
        "Allele1 Allele2 AF_Allele2|AC_Allele2|Tstat|MarkerID",
        effect_allele="Allele2",
        other_allele="Allele1",
        eaf="AF_Allele2",
    ),
    _format(
        "METAL",
        "Allele1 Allele2 MarkerName|StdErr",
        effect_allele="Allele1",
        other_allele="Allele2",
        eaf="Freq1 Freq_Allele1*",
        n="N TotalSampleSize",
    ),
    _format("FinnGen", "ref alt sebeta", effect_allele="alt", eaf="af_alt"),
    _format("PGC daner", "A1 A2 FRQ_A_* FRQ_U_*", eaf="FRQ_U_*"),
    _format("fastGWA", "SNP A1 A2 AF1 BETA SE"),
    _format("COJO", "SNP A1 A2 freq b se"),
    _format("PLINK 1.9 frequencies", "SNP A1 A2 MAF NCHROBS", eaf="MAF"),
    _format("PLINK 2 frequencies", "ID REF ALT ALT_FREQS", effect_allele="ALT", eaf="ALT_FREQS"),
    _format("TwoSampleMR", "SNP beta se effect_allele"),
    _format("a plain table", ""),
)

PAIRED = {
    "exposure": {"se": "bxse beta_x_se", "trait": "exposure", "trait_id": "id.exposure"},
    "outcome": {"se": "byse beta_y_se", "trait": "outcome", "trait_id": "id.outcome"},
}
"""Names that tell the trait. So does a common name with "exposure" or "outcome" before or after
it, such as TwoSampleMR's ``beta.exposure``."""

SHORT_TAGS = {"exposure": ("exp", "x"), "outcome": ("out", "y")}
"""Endings that do the same in a table of both traits, as in ``bx`` or a join's ``beta.y``."""


def simplified(name: str) -> str:
    """A column's name without case and punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def find(names: Iterable[str], header: Iterable[str]) -> list[str]:
    """The columns that go by the first of `names` that the header has."""
    columns = [(column, simplified(column)) for column in header]
    for name in names:
        stem, open_ended = simplified(name), name.endswith("*")
        found = [c for c, text in columns if text == stem or (open_ended and text.startswith(stem))]
        if found:
            return found
    return []


def recognise(header: list[str]) -> Format:
    """The first format whose signature the header has. The last one fits any header."""
    return next(
        entry
        for entry in FORMATS
        if all(find(needed.split("|"), header) for needed in entry.signature.split())
    )
