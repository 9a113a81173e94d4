"""One phenotype's data on rows that are independent, under the dependence that its covariates alone leave."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bayesel.arrays import Array, Indices
from bayesel.data.covariates import Covariates
from bayesel.data.dependence import Dependence
from bayesel.errors import InputError
from bayesel.genomics.cohort import Cohort
from bayesel.genomics.formats.source import Dosages


@dataclass(frozen=True, eq=False)
class Whitened:
    response: Array
    projection: Covariates
    #: The response without the covariates.
    residual: Array
    #: Of the variance, what relatives or a cluster's members have in common.
    share: float = 0.0
    dependence: Dependence | None = None

    @classmethod
    def of(cls, response: Array, cohort: Cohort) -> "Whitened":
        projection, dependence = cohort.projection, cohort.dependence
        residual = projection.remove(response)
        if np.linalg.norm(residual) <= 1e-10 * np.linalg.norm(projection.centre(response)):
            raise InputError("The covariates explain it exactly.")
        if dependence is None or not (share := dependence.share(residual, projection.columns())):
            return cls(response, projection, residual)
        whitened = dependence.whiten(np.column_stack([projection.columns(), residual]), share)
        projection = Covariates(np.linalg.qr(whitened[:, :-1])[0], intercept=False)
        return cls(whitened[:, -1], projection, projection.remove(whitened[:, -1]), share, dependence)

    def variants(self, dosages: Dosages) -> Array:
        """Both have a row for each variant."""
        values = dosages.astype(np.float64)
        return values if self.dependence is None else self.dependence.whiten(values.T, self.share).T


def dependence_among(dependence: Dependence | None, kept: Indices) -> Dependence | None:
    if dependence is None:
        return None
    vectors = dependence.vectors[kept]
    if sparse.issparse(vectors):  # A row's one entry is in the column of its cluster.
        return Dependence.of_clusters(vectors.indices)
    return Dependence.of_kinship((vectors * dependence.values) @ vectors.T)
