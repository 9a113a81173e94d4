"""A small mixed table, and a model's distribution worked out from its public parameters alone."""

import itertools

import numpy as np
import pandas as pd


def mixed_table(seed=0, n=300):
    """Dependent columns of every kind, in units far from standard."""
    rng = np.random.default_rng(seed)
    latent = rng.standard_normal((n, 6)) + 0.8 * rng.standard_normal((n, 1))
    return pd.DataFrame(
        {
            "colour": np.array(["red", "green", "blue"])[np.digitize(latent[:, 0], [-0.8, 0.5])],
            "height": 170 + 10 * latent[:, 1],
            "smoker": latent[:, 2] > 0.5,
            "dose": 0.1 * (latent[:, 3] - 0.5 * latent[:, 1]),
            "grade": pd.Categorical.from_codes(np.digitize(latent[:, 4], [-1, 0, 1]), ["low", "mid", "high", "top"]),
            "age": 50 + 5 * latent[:, 5],
        }
    )


def terms(frame, names):
    """The numbers and indicators that a model's parameters multiply."""
    indicators = pd.get_dummies(frame, columns=frame.select_dtypes(exclude="number").columns, prefix_sep="[")
    return indicators.rename(columns=lambda name: name + "]" * ("[" in name))[names].astype(float)


def enumerated(model, given=None):
    """The mean and covariance of the modelled terms, and the log normalizer. ``given`` has the other terms."""
    nodes, pairs = model.parameters
    if given is not None:
        nodes = nodes + pairs[given.index] @ given
    x = list(model.precision.index)
    y = nodes.index.drop(x)
    groups = [list(group) for _, group in itertools.groupby(y, key=lambda term: term.split("[")[0])]
    states = np.array([y.isin(state) for state in itertools.product(*groups)], dtype=float)
    covariance = np.linalg.inv(model.precision)
    shifts = nodes[x].to_numpy() + states @ pairs.loc[y, x].to_numpy()
    logs = states @ nodes[y] + np.vecdot(states @ pairs.loc[y, y].to_numpy(), states) / 2
    logs += np.vecdot(shifts @ covariance, shifts) / 2 + np.linalg.slogdet(2 * np.pi * covariance)[1] / 2
    total = np.logaddexp.reduce(logs)
    means, weights, names = np.c_[shifts @ covariance, states], np.exp(logs - total), [*x, *y]
    spread = np.cov(means.T, aweights=weights, ddof=0) + np.pad(covariance, (0, len(y)))
    return pd.Series(weights @ means, names), pd.DataFrame(spread, names, names), total
