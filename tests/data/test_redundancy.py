import numpy as np
import pandas as pd
import pytest

import bayesel as bs


def test_a_repeat_names_the_covariates_that_take_part_and_no_others():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(5, 1, (50, 6)), columns=["rent", "food", "before", "age", "spent", "change"])
    X = X.assign(other=X.spent - X.rent - X.food, after=X.before + X.change, cents=100 * X.rent, one=1.0)
    with pytest.warns(bs.BayeselWarning, match="The order of the columns decided which went"):
        selection = bs.select(X, rng.normal(size=50), covariates=["age", "spent", "change", "one"], seed=1)
    assert selection.set_aside == {
        "other": "a combination of 'rent', 'food' and the covariate 'spent'",
        "after": "a combination of 'before' and the covariate 'change'",
        "cents": "a duplicate of 'rent'",
    }
