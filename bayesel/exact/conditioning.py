"""From a selection and a target to exact inference."""

from typing import Any, NamedTuple

import numpy as np

from bayesel.arrays import Array
from bayesel.errors import InputError, check_choice, check_positive, counted
from bayesel.exact.events import Event
from bayesel.exact.inference import Inference, assemble
from bayesel.exact.widening import widened
from bayesel.likelihood.targets import resolve_target
from bayesel.selection.selection import Selection


def infer(selection: Selection, *, target: Any = "selected", condition: str = "auto", widen: float = 0.0) -> Inference:
    """Intervals and p-values that are exact given the selection, for normal errors of known σ.

    If ``sigma`` was not given to :func:`bayesel.select`, its estimate there is plugged in. For a binomial or Poisson
    response they rest on the usual normal approximation of the estimate.

    Parameters
    ----------
    selection
        What :func:`bayesel.select` returned, with ``NoNoise()`` or ``ResponseNoise()``.
    target
        As for :class:`bayesel.Likelihood`: ``"selected"``, ``"full"``, a list of columns or a matrix. After a lasso
        also ``"debiased"``, which stands in for ``"full"`` when there are more columns than rows.
    condition
        What is held fixed; the less, the shorter the intervals tend to be. ``"signs"``: the model and its signs,
        and for a greedy query the order of entry. ``"model"``: the set of columns. ``"variable"``: only that the
        target's own column was selected, for ``target="full"``. ``"auto"`` is ``"model"`` for a :class:`Rule` or
        :class:`Knockoffs`, and otherwise ``"signs"``.
    widen
        For ``"debiased"``, the δ of Lee's Corollary 3.4.5, in units of σ: both ends move out by ``δσ/‖xⱼ‖``, to allow
        for the gap between that target and the true coefficient. Any δ > 0 is enough as n grows.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> selection = bs.select(X, y, bs.Lasso(190), randomizer=bs.NoNoise())
    >>> bs.exact.infer(selection).summary(level=0.9).round(3)
              estimate   lower   upper  p_value
    variable
    bmi          5.985   4.841   7.129    0.000
    bp           0.928   0.557   1.275    0.000
    s3          -0.714  -1.078  -0.131    0.051
    s5          44.209  34.404  54.019    0.000
    """
    event = Event(selection)
    kind = target if isinstance(target, str) else "custom"
    check_positive("widen", widen, or_zero=True)
    if widen and kind != "debiased":
        raise InputError("widen is for target='debiased'. The intervals for any other target are exact as they are.")
    condition = _resolve_condition(event, kind, condition)
    names, contrasts, estimate, moves = _resolve_target(event, target, kind)
    norms = np.linalg.norm(contrasts, axis=1)
    errors = selection.sigma * norms
    directions = event.problem.design.covariates.remove(selection.sigma * moves / norms)
    # The query saw the estimate plus this much noise, in standard errors.
    seen = contrasts @ event.noise / errors
    ranges = event.ranges(directions, -estimate / errors - seen, condition) if names else []
    ranges = [pieces + shift for pieces, shift in zip(ranges, seen, strict=True)]
    inference = assemble(names, estimate, errors, ranges, noise=selection.noise_sd / selection.sigma)
    lengths = (event.data.design.norms * event.data.design.scales)[event.active]
    return widened(inference, widen * selection.sigma / lengths) if widen else inference


def _resolve_condition(event: Event, target: str, condition: str) -> str:
    check_choice("condition", condition, ["auto", "signs", "model", "variable"])
    if condition == "variable" and target != "full":
        raise InputError(
            "condition='variable' needs target='full', as other targets change with the rest of the model. "
            "For those use condition='model'."
        )
    if condition == "model" and target == "debiased":
        raise InputError("The debiased target depends on the lasso's signs, so it needs condition='signs'.")
    if condition == "auto":
        return "signs" if event.described else "model"
    return condition


class _Target(NamedTuple):
    """In the user's units."""

    names: list[str]
    #: The rows that give the estimates from the response.
    contrasts: Array
    estimate: Array
    #: How the response that the query saw moves with each. It differs where the two weighted the rows apart.
    moves: Array


def _resolve_target(event: Event, target: Any, kind: str) -> _Target:
    data, selection, count = event.data, event.selection, event.data.design.shape[1]
    if isinstance(target, str):
        check_choice("target, unless it is a list of columns or a matrix,", target, ["selected", "full", "debiased"])
    if kind == "full" and count > data.dof:
        raise InputError(
            f"{counted(data.size, 'row')} cannot support a model of {count:,} columns. Use target='selected', "
            "or after a lasso target='debiased'."
        )
    if kind != "debiased":
        found = resolve_target(selection, target)
        whole, own, moves = found.model.weighting, event.trace.root, found.contrasts.T
        moves = own.T.solve(whole.T @ moves) if whole and own else moves
        return _Target(found.names, found.contrasts, found.estimate, moves)
    if (lasso := event.lasso()) is None:
        raise InputError("target='debiased' needs a lasso of a Gaussian response. Use target='selected'.")
    contrasts, offsets = lasso.debiased()
    scales = data.design.scales[event.active]
    rows = contrasts / scales[:, None]
    return _Target(selection.names, rows, (contrasts @ data.response + offsets) / scales, rows.T)
