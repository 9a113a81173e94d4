"""Selective inference as a scikit-learn estimator."""

import numbers
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, check_random_state, validate_data

from bayesel.arrays import Array
from bayesel.data.frames import familiar
from bayesel.data.regression import FEWEST_RESIDUAL_DOF
from bayesel.errors import InputError, warn
from bayesel.limits import check_table
from bayesel.priors.base import Prior
from bayesel.report.result import Result
from bayesel.selection.queries.lasso import Lasso
from bayesel.selection.randomizers import ResponseNoise
from bayesel.workflow import fit

__all__ = ["SelectiveLasso"]

# Noise this small beside y is taken as none.
_NEGLIGIBLE = 1e-6


class SelectiveLasso(RegressorMixin, BaseEstimator):
    """A randomized lasso that predicts with the selective posterior means of the features it chose.

    Earlier steps of a pipeline must not look at y, and a grid search over these parameters is a further
    selection: the intervals account for neither.

    Parameters
    ----------
    penalty
        That of :class:`bayesel.Lasso`: a rule, or λ for unit-norm columns. It is not scikit-learn's ``alpha``.
    fraction
        The share of the information that selection may use.
    prior, sigma, standardize, draws, chains, method, step_size
        As in :func:`bayesel.fit`.
    fit_intercept
        Whether to adjust for a constant.
    random_state
        A whole number is the ``seed`` of :func:`bayesel.fit`. A ``RandomState``, or NumPy's global one, draws it.

    Attributes
    ----------
    coef_, intercept_
        The posterior means, with zero for the features that were not selected.
    support_
        Whether each feature was selected.
    result_
        The whole :class:`bayesel.Result`.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.preprocessing import StandardScaler
    >>> X, y = bs.datasets.diabetes()
    >>> model = bs.estimators.SelectiveLasso(random_state=1)
    >>> pipeline = make_pipeline(StandardScaler().set_output(transform="pandas"), model).fit(X, y)
    >>> pipeline.score(X, y) > 0.4, bool(model.summary().loc["bmi", "lower"] > 0)
    (True, True)
    """

    def __init__(
        self,
        penalty: float | str = "auto",
        *,
        fraction: float = 2 / 3,
        prior: Prior | None = None,
        sigma: float | None = None,
        fit_intercept: bool = True,
        standardize: bool = True,
        draws: int = 1000,
        chains: int = 4,
        method: str = "hmc",
        step_size: float | None = None,
        random_state: Any = None,
    ) -> None:
        self.penalty = penalty
        self.fraction = fraction
        self.prior = prior
        self.sigma = sigma
        self.fit_intercept = fit_intercept
        self.standardize = standardize
        self.draws = draws
        self.chains = chains
        self.method = method
        self.step_size = step_size
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> Self:
        """Select features and sample their effects. Rows are matched by position, as always in scikit-learn."""
        if len(getattr(X, "shape", ())) == 2:
            check_table("X", *X.shape)
        X, y = familiar(X, "X"), familiar(y, "y")
        fewest = FEWEST_RESIDUAL_DOF + bool(self.fit_intercept) + 1
        X, y = validate_data(
            self, X, y, accept_sparse="csc", dtype=np.float64, y_numeric=True, ensure_min_samples=fewest
        )
        X, seed = X.toarray() if sparse.issparse(X) else X, self.random_state
        if not isinstance(seed, numbers.Integral):
            seed = check_random_state(seed).randint(2**31 - 1)
        table = pd.DataFrame(X, columns=self.feature_names_in_) if hasattr(self, "feature_names_in_") else X
        try:
            self.result_ = self._fit(table, y, self.sigma, seed)
        except InputError:
            if self.sigma is not None or not self._fits_exactly(X, y):
                raise
            warn("X explains y exactly, so the intervals mean nothing. Remove any feature that was computed from y.")
            self.result_ = self._fit(table, y, _NEGLIGIBLE * y.std(), seed)
        self.support_ = np.isin(np.arange(X.shape[1]), self.result_.selection.indices)
        self.coef_ = np.zeros(X.shape[1])
        self.coef_[self.support_] = self.result_.summary()["mean"].to_numpy()
        self.intercept_ = float(y.mean() - X.mean(axis=0) @ self.coef_) if self.fit_intercept else 0.0
        return self

    def predict(self, X: Any) -> Array:
        check_is_fitted(self)
        return validate_data(self, X, accept_sparse="csr", reset=False) @ self.coef_ + self.intercept_

    def summary(self, level: float = 0.9) -> pd.DataFrame:
        """The table of :meth:`bayesel.Result.summary`."""
        check_is_fitted(self)
        return self.result_.summary(level)

    def _fit(self, X: Any, y: Array, sigma: float | None, seed: Any) -> Result:
        return fit(
            X,
            y,
            Lasso(self.penalty),
            randomizer=ResponseNoise(fraction=self.fraction),
            sigma=sigma,
            intercept=self.fit_intercept,
            standardize=self.standardize,
            prior=self.prior,
            draws=self.draws,
            chains=self.chains,
            method=self.method,
            step_size=self.step_size,
            seed=seed,
            progress=False,
        )

    def _fits_exactly(self, X: Array, y: Array) -> bool:
        """:func:`bayesel.fit` refuses a y without noise, but a regressor is expected to predict it."""
        if self.fit_intercept:
            X, y = X - X.mean(axis=0), y - y.mean()
        return X.shape[1] + 1 < len(y) and bool((y - X @ np.linalg.lstsq(X, y)[0]).std() < _NEGLIGIBLE * y.std())

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags
