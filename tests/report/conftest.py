import pytest

import bayesel as bs


@pytest.fixture(scope="session")
def diabetes():
    return bs.datasets.diabetes()


@pytest.fixture(scope="session")
def result(diabetes):
    return bs.fit(*diabetes, seed=1)


@pytest.fixture(scope="session")
def nothing(diabetes):
    return bs.fit(*diabetes, bs.Lasso(1e6), seed=1)
