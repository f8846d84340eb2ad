"""OLS, 2SLS and LIML: Theil's k-class, with κ = 0, 1 and the least variance ratio."""

import numpy as np
from scipy.linalg import eigh

from massive_pp.arrays import Floats
from massive_pp.classical.regressions import Estimate, inverse
from massive_pp.data.statistics import Moments, Sampling


def k_class(
    moments: Moments, kappa: float, sampling: Sampling | None = None, divisor: float | None = None
) -> Estimate | None:
    """β = (X'(I − κM)X)⁻¹ X'(I − κM)Y, where M removes what the candidates predict.

    With `sampling`, the errors are the sandwich's. Otherwise the residual sum of squares is divided
    by `divisor`, which by default is the degrees of freedom.
    """
    predicted = explained(moments)
    products = predicted + (1 - kappa) * moments.residual
    if (bread := inverse(products[:-1, :-1])) is None:
        return None
    beta = bread @ products[:-1, -1]
    error = np.append(-beta, 1)
    if sampling is None:
        variance = error @ (predicted + moments.residual) @ error
        variance /= divisor or moments.n - len(beta)
        return Estimate(beta, np.sqrt(variance * np.diag(bread)))
    influence = np.kron(np.hstack([bread, (1 - kappa) * bread]), error)
    variances = sampling.correction * np.diag(influence @ sampling.scores @ influence.T)
    df = sampling.clusters - 1 if sampling.clusters else np.inf
    return Estimate(beta, np.sqrt(np.maximum(variances, 0)), df)


def liml_kappa(moments: Moments) -> float:
    """The least ratio, over β, of Var(Y − βX) to its part that the candidates do not predict."""
    return 1 + max(0.0, eigh(explained(moments), moments.residual, eigvals_only=True)[0])


def explained(moments: Moments) -> Floats:
    """B' R B: the second moments of the part of the traits that the candidates predict."""
    effects = moments.effects
    return effects.T @ (effects if moments.gram is None else moments.gram @ effects)
