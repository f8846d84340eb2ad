"""One model's evidence by NUTS, with bridge sampling.

nutpie runs the chains on the PyMC model's own log density and gradient. NUTS does not cross between
distant modes, so every mode that matters gets chains of its own.
"""

from functools import cache
from typing import Any

import numpy as np
import nutpie
import xarray as xr
from nutpie.compiled_pyfunc import from_pyfunc

from massive_pp.arrays import Bools, Floats, normalised
from massive_pp.checks.bridge import bridge
from massive_pp.checks.collapsed_model import Frame, collapsed_model
from massive_pp.checks.estimate import Estimate, parameters
from massive_pp.inference import diagnostics
from massive_pp.inference.laplace import laplace, no_mode, unconstrained_gaussians
from massive_pp.inference.mixture import Mixture
from massive_pp.inference.targets.base import Target
from massive_pp.results.doubts import MAX_R_HAT

CHAINS, TUNE, DRAWS = 4, 400, 1000
TARGET_ACCEPT = 0.95
"""At the usual 0.8 the chains diverge where a ridge narrows, and miss the tails of β."""
MATTERS = 8.0
"""A mode gets chains if its Laplace evidence is within this of the best one's."""


def estimate(target: Target, invalid: Bools, rng: np.random.Generator) -> Estimate:
    """Chains at each mode, then the bridge.

    Several modes get shorter chains rather than fewer, lest all the chains drift into one mode.
    """
    frames, shares = _at_modes(target, invalid)
    draws = DRAWS if len(frames) == 1 else DRAWS // 2
    runs = [_run(target, invalid, frame, draws, rng) for frame in frames]
    posterior, statistics = (_joined(runs, group) for group in ("posterior", "sample_stats"))
    # Its None, for a draw that did not diverge, could not be saved.
    statistics["divergence_message"] = statistics["divergence_message"].fillna("").astype(str)
    unconstrained = posterior["unconstrained"].values
    named = parameters(target, unconstrained).assign_attrs(posterior.attrs)

    d = unconstrained.shape[-1]
    centres, roots = map(np.array, zip(*frames, strict=True))
    modes = Mixture(shares, centres, roots @ roots.mT)
    with collapsed_model(target, invalid, Frame(np.zeros(d), np.eye(d))) as model:
        density = _density(model)
        found = bridge(lambda at: np.array([density(x)[0] for x in at]), unconstrained, modes, rng)

    facts = {
        "divergences": float(statistics["diverging"].sum()),
        "r_hat": max(diagnostics.r_hat(values.values) for values in named.values()),
        "ess": diagnostics.ess(named["beta"].values),
        "modes": float(len(frames)),
    }
    idata = xr.DataTree.from_dict({"posterior": named, "sample_stats": statistics})
    return Estimate(found.log_integral + target.offset, found.se, idata, facts, _doubts(facts))


def _at_modes(target: Target, invalid: Bools) -> tuple[list[Frame], Floats]:
    """A frame for each mode that matters, and its share of the Laplace evidence."""
    modes = laplace(target, invalid[None])
    kept = modes.log_evidences[0] > modes.log_evidences[0].max() - MATTERS
    if not kept.any():
        raise no_mode("this model")
    centres, covariances = unconstrained_gaussians(
        target, modes.points[0, kept], modes.curvatures[0, kept]
    )
    frames = list(map(Frame, centres, np.linalg.cholesky(covariances)))
    return frames, normalised(modes.log_evidences[0, kept])


def _run(
    target: Target, invalid: Bools, frame: Frame, draws: int, rng: np.random.Generator
) -> xr.DataTree:
    d = len(frame.centre)
    with collapsed_model(target, invalid, frame) as model:
        # nutpie's own route from a PyMC model compiles anew in every process; this one is cached.
        density = _density(model)
        compiled = from_pyfunc(
            d,
            make_logp_fn=lambda: density,
            make_expand_fn=lambda *_: (
                lambda standard: {"unconstrained": frame.to_unconstrained(standard)}
            ),
            expanded_dtypes=[np.dtype(float)],
            expanded_shapes=[(d,)],
            expanded_names=["unconstrained"],
            make_initial_point_fn=lambda seed: np.random.default_rng(seed).uniform(-1, 1, d),
        )
        return nutpie.sample(
            compiled,
            draws=draws,
            tune=TUNE,
            chains=CHAINS,
            cores=1,
            seed=int(rng.integers(2**31)),
            target_accept=TARGET_ACCEPT,
            save_warmup=False,
            progress_bar=False,
        )


@cache
def _density(model: Any) -> Any:
    """The model's log density and gradient at a point, compiled once."""
    compiled = model.compile_fn(
        [model.logp(), model.dlogp()], inputs=model.value_vars, point_fn=False, trust_input=True
    )

    def density(standard: Floats) -> tuple[float, Floats]:
        value, gradient = compiled(standard)
        return (float(value) if np.isfinite(value) else -np.inf), gradient

    return density


def _joined(runs: list[xr.DataTree], group: str) -> xr.Dataset:
    joined = xr.concat([run[group].to_dataset() for run in runs], "chain")
    return joined.assign_coords(chain=np.arange(joined.sizes["chain"]))


def _doubts(facts: dict[str, float]) -> list[str]:
    doubts = []
    if facts["divergences"]:
        doubts.append(
            f"NUTS diverged in {facts['divergences']:.0f} of its draws, so it may have missed part "
            "of the posterior. Compare the evidence with method='importance'."
        )
    if not facts["r_hat"] <= MAX_R_HAT:
        consequence = (
            "They started in different modes. The evidence weighs those, but the pooled draws do "
            "not: take the draws from method='importance'."
            if facts["modes"] > 1
            else "Compare the evidence with method='importance'."
        )
        doubts.append(
            f"The NUTS chains disagree: R-hat is {facts['r_hat']:.3f}, above {MAX_R_HAT}. "
            + consequence
        )
    return doubts
