"""A prior that was learned from many analyses, and its file. docs/priors.md describes the format."""

import json
import os
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayesel.arrays import Array
from bayesel.errors import InputError, counted, listing, warn
from bayesel.files import atomic_path, check_version
from bayesel.priors.agreement import HINTS, UNRELATED_SDS, Agreement, Hints
from bayesel.priors.annotations import BUILT_IN, Scale, as_annotations, facts_of, scores
from bayesel.priors.base import Context, Marginal, Prior, Resolved, check_default, numbers, resolve_rest
from bayesel.priors.prior_terms import MIXTURE
from bayesel.version import __version__

FORMAT = "bayesel learned prior"
#: Version 2 adds an earlier study's agreement. A prior without one is still written as version 1.
FORMAT_VERSION = 2

_COUNTS = ("n_analyses", "n_effects", "n_observations")
# The same effect is twice as many standard errors in a cohort of four times the size.
_SIZE_RATIO = 4


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Learned(Prior):
    """What :func:`learn` and :func:`load` return.

    Each selected effect, in its standard errors and in the direction in which it was selected, is drawn from a
    mixture of normals whose weights depend on its annotations.

    Attributes
    ----------
    annotations
        The names of the annotations that :meth:`given` must supply.
    n_analyses, n_effects, n_observations
        What it was learned from; the last is the median number of rows.
    learned_under
        The settings of those selections. Others draw a caution.
    agreement
        How far a scan's earlier study is to be trusted, if it had one.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(80, 30))
    >>> selections = [bs.select(X, X[:, :3].sum(axis=1) + rng.normal(size=80), seed=i) for i in range(20)]
    >>> prior = bs.priors.learn(map(bs.Likelihood, selections))
    >>> prior.n_analyses, list(prior.summary().index)
    (20, ['number_selected', 'variance_inflation'])
    """

    n_analyses: int
    n_effects: int
    n_observations: int
    learned_under: dict[str, str] = field(default_factory=dict)
    agreement: Agreement | None = None
    _means: Array
    _sds: Array
    #: The components' log weights are ``scores @ _coefficients``, up to a constant.
    _coefficients: Array
    _scales: dict[str, Scale]
    _table: pd.DataFrame | None = None
    _default: Prior | None = None

    @property
    def annotations(self) -> list[str]:
        return [name for name in self._scales if name not in BUILT_IN] + list(HINTS if self.agreement else ())

    def given(self, annotations: pd.DataFrame | None = None, *, default: Prior | None = None) -> "Learned":
        """This prior for one analysis.

        ``annotations`` is indexed by variable, and needs a row for each one selected. ``default`` is the prior
        of any target that was not itself selected.
        """
        check_default(default)
        table = None if annotations is None else as_annotations(annotations)
        self._check_columns(table)
        return replace(self, _table=None if table is None else table[self.annotations], _default=default)

    def summary(self) -> pd.DataFrame:
        """The prior mean, in standard errors, as each annotation goes from low to high and the rest stay typical.

        ``low`` and ``high`` are the annotation's 10th and 90th percentiles among the effects learned from.
        """
        rows = {}
        for slopes, (name, scale) in zip(self._coefficients[1:], self._scales.items(), strict=True):
            ends = np.clip(np.array([-0.4, 0.4]) * 12**0.5, scale.scores[0], scale.scores[-1])
            weights = special.softmax(self._coefficients[0] + np.outer(ends, slopes), axis=1)
            rows[name] = [*np.interp(ends, scale.scores, scale.values), *weights @ self._means]
        columns = ["low", "high", "mean_at_low", "mean_at_high"]
        return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("annotation")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a small JSON file for :func:`load`. It holds no variable's name and no one's data."""
        annotations = [
            {"name": name, "values": scale.values.tolist(), "scores": scale.scores.tolist(), "slopes": slopes.tolist()}
            for slopes, (name, scale) in zip(self._coefficients[1:], self._scales.items(), strict=True)
        ]
        record = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION if self.agreement else 1,
            "bayesel_version": __version__,
            **{name: getattr(self, name) for name in _COUNTS},
            "means": self._means.tolist(),
            "sds": self._sds.tolist(),
            "intercepts": self._coefficients[0].tolist(),
            "annotations": annotations,
            "learned_under": self.learned_under,
            **({"agreement": asdict(self.agreement)} if self.agreement else {}),
        }
        with atomic_path(path) as scratch:
            scratch.write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")

    def _check_columns(self, table: pd.DataFrame | None) -> None:
        if missing := [name for name in self.annotations if table is None or name not in table.columns]:
            raise InputError(
                f"This prior was learned with the annotations {listing(missing)}. Supply them with "
                "prior.given(table), or learn one without them."
            )

    def resolve(self, context: Context) -> Resolved:
        self._check_columns(self._table)
        rows = [j for j, name in enumerate(context.names) if context.signs[j] and name in context.wanted]
        names = [context.names[j] for j in rows]
        if self._default is None and (others := [name for name in context.wanted if name not in names]):
            raise InputError(
                f"A learned prior describes selected variables, which leaves out {listing(others)}. "
                "Use prior.given(..., default=priors.Flat()), or target='selected'."
            )
        rest = resolve_rest(self, self._default, context, [], names)
        if not names:
            return rest
        if not 1 / _SIZE_RATIO < context.n_observations / self.n_observations < _SIZE_RATIO:
            warn(
                f"The prior was learned on {counted(self.n_observations, 'row')} and is used on "
                f"{context.n_observations:,}. It measures effects in standard errors, so learn one at this size."
            )
        facts = facts_of(context, names, self._table)
        weights = special.softmax(scores(self._scales, facts) @ self._coefficients, axis=1)
        means, sds = (np.broadcast_to(part, weights.shape) for part in (self._means, self._sds))
        if self.agreement:
            means, sds, weights = self.agreement.updated(Hints.of(facts), self._means, self._sds, weights)
        units, weights = (context.signs * context.standard_errors)[rows], np.maximum(weights, np.finfo(float).tiny)
        marginals = {
            name: Marginal(MIXTURE, unit * means[j], abs(unit) * sds[j], weights[j])
            for j, (name, unit) in enumerate(zip(names, units, strict=True))
        }
        return Resolved(rest.marginals | marginals)

    def __repr__(self) -> str:
        source = f"{counted(self.n_effects, 'effect')} of {self.n_analyses:,} analyses"
        by = f", by {', '.join(self.annotations)}" if self.annotations else ""
        default = f", default={self._default!r}" if self._default else ""
        return f"Learned(<{source}{by}>{default})"


def load(path: str | os.PathLike[str]) -> Learned:
    """Open a prior that :meth:`Learned.save` wrote, or the ``prior.json`` of a scan.

    Examples
    --------
    >>> X, Y = np.random.default_rng(0).normal(size=(2, 80, 10))
    >>> selections = [bs.select(X, y, bs.MarginalScreen(top=5), seed=i) for i, y in enumerate(Y.T)]
    >>> bs.priors.learn(map(bs.Likelihood, selections)).save("prior.json")
    >>> bs.priors.load("prior.json")
    Learned(<50 effects of 10 analyses>)
    """
    if not Path(path).is_file():
        raise InputError(f"There is no file '{path}'.")
    try:
        record = json.loads(Path(path).read_bytes())
    except (ValueError, RecursionError):
        record = None
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise InputError(f"'{path}' is not a saved prior, or is damaged. Learned.save() writes what this reads.")
    check_version(path, record.get("format_version"), FORMAT_VERSION)
    try:
        return _unpack(record)
    except (KeyError, TypeError, ValueError) as error:
        fault = f"it lacks {error}." if isinstance(error, KeyError) else error
        raise InputError(f"'{path}' has been changed since it was saved: {fault}") from None


def _unpack(record: dict[str, Any]) -> Learned:
    means, sds = numbers(record["means"], "means", ndim=1), numbers(record["sds"], "sds", ndim=1, positive=True)
    entries = record["annotations"]
    coefficients = numbers([record["intercepts"], *(entry["slopes"] for entry in entries)], "slopes", ndim=2)
    scales = {
        str(entry["name"]): Scale(*numbers([entry["values"], entry["scores"]], "values and scores", ndim=2))
        for entry in entries
    }
    if coefficients.shape != (len(scales) + 1, len(means)) or len(sds) != len(means) or set(BUILT_IN) - set(scales):
        raise ValueError("its components and annotations do not match.")
    if any(np.diff(scale).min(initial=1) <= 0 for scale in scales.values()):
        raise ValueError("values and scores must increase.")
    analyses, effects, rows = (int(numbers(record[name], name, positive=True)) for name in _COUNTS)
    return Learned(
        n_analyses=analyses,
        n_effects=effects,
        n_observations=max(rows, 1),
        learned_under={str(name): str(value) for name, value in dict(record.get("learned_under", {})).items()},
        agreement=_agreement(**record["agreement"]) if "agreement" in record else None,
        _means=means,
        _sds=sds,
        _coefficients=coefficients,
        _scales=scales,
    )


def _agreement(slope: Any, shares: Any, **spreads: Any) -> Agreement:
    if len(shares) != 1 + len(UNRELATED_SDS):
        raise ValueError("its agreement has the wrong number of shares.")
    checked = {name: float(numbers(value, name, positive=True)) for name, value in spreads.items()}
    shares = tuple(numbers(shares, "shares", ndim=1, positive=True).tolist())
    return Agreement(slope=float(numbers(slope, "slope")), shares=shares, **checked)
