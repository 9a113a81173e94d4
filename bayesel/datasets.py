"""Real data to try the package on."""

import pandas as pd

__all__ = ["diabetes"]


def diabetes() -> tuple[pd.DataFrame, pd.Series]:
    """Ten baseline measurements of 442 patients, in their own units, and disease progression a year later.

    From Efron, Hastie, Johnstone and Tibshirani, *Least angle regression*, as scikit-learn ships it.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> X.shape, y.name
    ((442, 10), 'progression')
    """
    from sklearn.datasets import load_diabetes

    X, y = load_diabetes(return_X_y=True, as_frame=True, scaled=False)
    return X, y.rename("progression")
