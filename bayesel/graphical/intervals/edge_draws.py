"""The edges' posterior under a flat prior, by the sampler that regressions use."""

from typing import NamedTuple

import numpy as np

from bayesel.likelihood.mle import MLE
from bayesel.likelihood.reduced import Reduced
from bayesel.posterior.diagnostics import diagnose, warn_of_poor_draws
from bayesel.posterior.inference_data import Draws
from bayesel.posterior.sampling import Options, run_chains
from bayesel.priors.base import Resolved
from bayesel.priors.binding import bind
from bayesel.report.estimates import Estimates


class Drawn(NamedTuple):
    draws: Draws
    mle: MLE
    estimates: Estimates

    @classmethod
    def nothing(cls, options: Options) -> "Drawn":
        none, draws = np.zeros(0), Draws(np.zeros((options.chains, options.draws, 0)), None, {}, {}, options.seed)
        mle = MLE(names=[], estimate=none, covariance=np.zeros((0, 0)))
        return cls(draws, mle, Estimates(none, none, none, np.inf, none, none))


def draw_edges(reduced: Reduced, names: list[str], options: Options) -> Drawn:
    (mode, information), units = reduced.maximum, reduced.units
    mle = MLE(
        names=names, estimate=reduced.to_user(mode), covariance=np.linalg.inv(information) * np.outer(units, units)
    )
    terms, _ = bind(Resolved({}), names, reduced.origin, units)
    record, _, shortcut = run_chains(reduced, terms, np.nan_to_num(mode), options)
    stats = {
        "lp": record.log_densities,
        "energy": record.kinetic_energies - record.log_densities,
        "acceptance_rate": record.acceptance,
        "diverging": record.divergences > 0,
    }
    draws = Draws(reduced.to_user(record.points), None, stats, {}, options.seed, shortcut=shortcut)
    mixing = diagnose(draws.beta)
    warn_of_poor_draws(draws, names, *mixing)
    return Drawn(draws, mle, Estimates(mle.estimate, reduced.origin, np.abs(units), np.inf, *mixing))
