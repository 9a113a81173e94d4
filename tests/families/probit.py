"""A family written as a user would write it, from public names alone."""

import numpy as np
from scipy import special, stats

import bayesel as bs


class Probit(bs.families.IndependentRows):
    wording = bs.families.Wording(name="probit", model="probit", effect="probit coefficient")
    read = bs.families.Binomial.read

    def row_loss(self, y, predictor):
        return -special.log_ndtr((2 * y - 1) * predictor)

    def row_derivatives(self, y, predictor):
        margin = (2 * y - 1) * predictor
        hazard = np.exp(stats.norm.logpdf(margin) - special.log_ndtr(margin))
        return (2 * y - 1) * hazard, hazard * (margin + hazard)
