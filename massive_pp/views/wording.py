"""Numbers and assumptions as sentences. ``found`` is what `findings` returns."""

import math
import re
from typing import Any

import xarray as xr

type Findings = dict[str, Any]

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def printable(text: object) -> str:
    """A user's name as typed, with any control character spelt out."""
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", str(text))


def rounded(value: float, width: float) -> str:
    """A number with the digits that matter in an interval this wide: 50 to 500 steps across it."""
    if not 0 < width < math.inf:
        return f"{value:.3g}"
    decimals = math.ceil(-math.log10(width / 50))
    if (decimals <= 6 or abs(value) > 0.01) and abs(value) < 1e7:
        return f"{round(value, decimals):z.{max(decimals, 0)}f}"
    digits = math.floor(math.log10(abs(value) or width)) + decimals
    return f"{value:.{min(max(digits, 0), 15)}e}"


def interval(numbers: Findings, width: float | None = None) -> tuple[str, str]:
    """The centre of an estimate, and its ends as "lower to upper"."""
    width = width or numbers["upper"] - numbers["lower"]
    centre = numbers["median"] if "median" in numbers else numbers["estimate"]
    lower, upper = (rounded(numbers[end], width) for end in ("lower", "upper"))
    return rounded(centre, width), f"{lower} to {upper}"


def probability(value: float) -> str:
    """Draws cannot show that anything is certain."""
    return "<0.01" if value < 0.01 else ">0.99" if value > 0.99 else f"{value:.2f}"


def trait(name: str) -> str:
    """Summary tables often leave their traits unnamed."""
    return f"the {name}" if name in ("exposure", "outcome") else name


def answer(found: Findings) -> str:
    centre, ends = interval(found["beta"])
    outcome = trait(found["outcome"])
    if found["odds_ratio"]:
        outcome = f"the log odds of {outcome}"
    return (
        f"Raising {trait(found['exposure'])} by one unit changes {outcome} by {centre} "
        f"(95% credible interval {ends})."
    )


def beside_the_answer(found: Findings) -> list[str]:
    """The odds ratio, the sign and the truth."""
    beta, truth, ratio = found["beta"], found["truth"], found["odds_ratio"]
    sentences = []
    if ratio and all(ratio.values()):
        centre, ends = interval(ratio, min(ratio["upper"] - ratio["lower"], ratio["lower"]))
        sentences.append(
            f"That is an odds ratio of {centre} ({ends}). It is approximate: the model treats the "
            "log odds as a linear outcome, which holds best for a rare outcome and a small effect."
        )
    sign = "positive" if beta["p_positive"] >= 0.5 else "negative"
    chance = probability(max(beta["p_positive"], 1 - beta["p_positive"])).replace(">", "above ")
    sentences.append(f"The probability that the effect is {sign} is {chance}.")
    if truth is not None:
        side = "inside" if beta["lower"] <= truth <= beta["upper"] else "outside"
        sentences.append(f"The true effect, {truth:g}, is {side} the interval.")
    return sentences


def trust(found: Findings) -> str:
    if count := len(found["warnings"]):
        return f"Treat this answer with caution: the fit raised {counted(count, 'warning')}."
    return (
        "The fit raised no warning. The answer still depends on the model's assumptions, which "
        "the data cannot prove."
    )


def instrument_tests(found: Findings) -> list[str]:
    """How strong the candidates are, and whether they agree."""
    facts = found["diagnostics"]
    joint, mean, least = (_statistic(facts[key]) for key in ("joint_f", "mean_f", "least_f"))
    sentences = [f"Strength: F = {joint} together; singly, {mean} on average and {least} at least."]
    for key, name in (("cochran_q", "Cochran's Q"), ("sargan", "Sargan's statistic")):
        if key in facts:
            sentences.append(
                f"Heterogeneity: {name} = {_statistic(facts[key])} on "
                f"{counted(round(facts['heterogeneity_df']), 'degree')} of freedom, "
                f"{_p_value(facts['heterogeneity_p'])}."
            )
    if "egger_intercept" in facts:
        sentences.append(
            f"MR-Egger intercept: {facts['egger_intercept']:.2g} (standard error "
            f"{facts['egger_intercept_se']:.2g}), {_p_value(facts['egger_intercept_p'])}."
        )
    return sentences


def sampling(found: Findings) -> list[str]:
    """How the draws were made, and how precise they are."""
    facts = found["diagnostics"]

    def shown(key: str, form: str) -> str:
        return "undefined" if facts[key] is None else format(facts[key], form)

    return [
        f"Method {found['method']} ({facts['sampler']}), {counted(found['chains'], 'chain')} of "
        f"{found['draws']:,} draws, seed {found['seed']}.",
        f"For the effect: Monte Carlo error {shown('mcse', '.2g')}, R-hat {shown('r_hat', '.3f')}, "
        f"effective sample size (ESS) {shown('ess', ',.0f')}.",
    ]


def assumptions(idata: xr.DataTree) -> list[str]:
    """The model that was fitted, and what it takes for granted."""
    inputs = idata["constant_data"]
    if idata.attrs["model"] == "one-sample":
        model = (
            f"The paper's one-sample model (n = {inputs['n'].item():,.0f}): linear effects, "
            "Gaussian noise, and a hidden confounder that is independent of the candidates."
        )
    else:
        model = (
            "The two-sample model: linear effects, the same in both samples, and Gaussian "
            "estimates with known standard errors. A candidate's two errors are taken to have "
            f"correlation {inputs['error_correlation'].item():g}."
        )
    linked = "ld" in inputs or "gram" in inputs
    return [
        model,
        f"The candidates {'are correlated as given' if linked else 'are taken as independent'}. An "
        "invalid one has a direct effect on the outcome, unrelated to its strength and as likely "
        "to be positive as negative. Many candidates that agree on one effect are taken to be "
        "valid; if they share a pathway to the outcome, the answer is wrong.",
    ]


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _statistic(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _p_value(p: float) -> str:
    return "p < 0.0001" if p < 1e-4 else f"p = {p:.2g}"
