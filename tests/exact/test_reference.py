"""Against R's selectiveInference, 80-digit inversions of its truncation limits, and lassoinf."""

import json

import numpy as np
import pandas as pd
import pytest

import bayesel as bs
from tests.support import simulate


@pytest.fixture(params=["diabetes", "simulated"])
def case(request, shared):
    reference = json.loads((shared / "reference" / f"exact_{request.param}.json").read_text())
    if "X" in reference:
        X, y = np.array(reference["X"]), np.array(reference["y"])
    else:
        table = pd.read_csv(shared / "data" / "classic" / "diabetes.csv").to_numpy(dtype=float)
        X, y = table[:, :-1] - table[:, :-1].mean(axis=0), table[:, -1]
        X /= np.linalg.norm(X, axis=0)
    return reference, lambda query: bs.select(X, y, query, randomizer=bs.NoNoise(), sigma=reference["sigma"])


def compare(exact, expected, places):
    for place in places:
        name, sign = f"x{expected['active'][place]}", expected["signs"][place]
        row, law = exact.names.index(name), exact.laws[name]
        limits = np.sort(sign * law.limits[0])
        ours = [exact.estimate[row], law.sd, *limits, *exact.summary(0.9).loc[name, ["lower", "upper"]]]
        theirs = [float(expected[key][place]) for key in ("estimate", "sd", "vlo", "vup")] + expected["ci_mp"][place]
        assert ours == pytest.approx(theirs, rel=1e-8, abs=0)
        one_sided = exact.p_values(alternative="greater" if sign > 0 else "less")[row]
        assert one_sided == pytest.approx(expected["pvalue_one_sided_mp"][place], rel=1e-8, abs=0)


@pytest.mark.parametrize(("target", "key"), [("selected", "fixedLassoInf_partial"), ("full", "fixedLassoInf_full")])
def test_lasso(case, target, key):
    reference, select = case
    selection = select(bs.Lasso(reference["lam"]))
    assert selection.indices.tolist() == reference[key]["active"]
    compare(bs.exact.infer(selection, target=target), reference[key], range(len(selection.indices)))


def test_forward_stepwise(case):
    reference, select = case
    compare(bs.exact.infer(select(bs.ForwardStepwise(5))), reference["fsInf_all"], range(5))
    for step in range(5):
        compare(bs.exact.infer(select(bs.ForwardStepwise(step + 1))), reference["fsInf_active"], [step])


def test_response_noise_matches_lassoinf():
    X, y, _ = simulate(1, n=100, p=20, correlation=0.4)
    noise = bs.ResponseNoise(sd=0.7, draw=0.7 * np.random.default_rng(0).standard_normal(100))
    found = bs.exact.infer(bs.select(X, y, bs.Lasso(1.8), randomizer=noise, sigma=1)).summary(0.9)
    # As lassoinf 0.2.1 prints them.
    assert found["lower"].tolist() == pytest.approx([5.073824, -7.103052, -1.980468, -0.605137], abs=5e-6)
    assert found["upper"].tolist() == pytest.approx([8.367738, -3.490519, 3.752288, 4.569174], abs=5e-6)
    assert found["p_value"].tolist() == pytest.approx([2.455951e-10, 2.538529e-05, 0.6049382, 0.2029542], rel=5e-6)
