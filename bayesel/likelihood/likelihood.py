"""The likelihood of a target, given that the selection came out as it did."""

from typing import Any

import numpy as np

from bayesel.errors import check_choice, warn
from bayesel.likelihood.approach import Approach, TargetKind
from bayesel.likelihood.choices import has_cone, is_carved, needs_program, resolve_normalizer
from bayesel.likelihood.mle import MLE
from bayesel.likelihood.programs import CUBES, reduce_to_program
from bayesel.likelihood.reduced import Reduced
from bayesel.likelihood.reduction import reduce_maps
from bayesel.likelihood.targets import Frame, resolve_target
from bayesel.likelihood.whole_event import reduce_whole_event
from bayesel.normalizers.choice import NORMALIZERS
from bayesel.selection.selection import Selection


class Likelihood:
    """The selective likelihood.

    Parameters
    ----------
    selection
        What :func:`select` returned.
    target
        ``"selected"``: the coefficients of the selected model. ``"full"``: the selected variables'
        coefficients in the model of all columns. A list of columns: the coefficients of that model, which may
        depend on the selection but not otherwise on y. A matrix F: ``F @ E[y]``.
    normalizer
        How the probability of the selection is approximated: ``"ep"`` (expectation propagation, the most
        accurate), or the papers' ``"primal"`` and ``"dual"`` bounds. ``"dual_log"`` is the marginalized dual
        with logarithmic walls on its cube, and ``"unsmoothed"`` the bound without any barrier. ``"auto"`` is EP
        where that applies, which is after carving or when conditioning under Gaussian noise; otherwise it is
        whichever of the primal and the dual has fewer variables.
    inactive
        ``"condition"`` holds the scores of the unselected columns fixed. ``"marginalize"`` integrates them out,
        which gives shorter intervals after :class:`ObjectiveNoise`. For the selected or a listed model, under
        ``covariance="model"``, it integrates out the residual too, and so assumes that the residual has mean zero.
        After a stepwise query that makes the intervals too short: prefer ``"condition"`` there. After
        :class:`Carving` it always assumes that of the residual, and plugs σ in.
    covariance
        Of the estimate. ``"model"`` trusts the model's variance. ``"sandwich"`` (HC3) and ``"bootstrap"`` (of the
        rows) allow a random design, unequal variances and a misspecified mean. With clusters the sandwich is HC1,
        and ``"jackknife"``, which leaves out each cluster in turn, is safer.

    Attributes
    ----------
    selection, names, normalizer
        The selection, the targets' names, and the normalizer in use.
    approach, target, reduced
        For the later stages: these options, the estimate that ignores selection, and the likelihood as arrays.

    Examples
    --------
    >>> X, y = bs.datasets.diabetes()
    >>> selection = bs.select(X, y, seed=1)
    >>> bs.Likelihood(selection, target=["bmi", "age"]).mle().names
    ['bmi', 'age']
    >>> selection = bs.select(X, y, randomizer=bs.ObjectiveNoise(), seed=1)
    >>> bs.Likelihood(selection, inactive="marginalize").normalizer
    'dual'
    """

    def __init__(
        self,
        selection: Selection,
        *,
        target: Any = "selected",
        normalizer: str = "auto",
        inactive: str = "condition",
        covariance: str = "model",
    ) -> None:
        check_choice("normalizer", normalizer, ["auto", *NORMALIZERS, "dual_log"])
        check_choice("inactive", inactive, ["condition", "marginalize"])
        self.selection, self.target = selection, resolve_target(selection, target, covariance)
        self.names, self.normalizer = self.target.names, resolve_normalizer(selection, normalizer, inactive)
        self.approach = Approach(TargetKind.of(target), self.normalizer, inactive, self.target.model.covariance)
        self.reduced = self._reduce()

    def mle(self) -> MLE:
        """The maximum, with the inverse of the observed information as its covariance."""
        reduced, selection = self.reduced, self.selection
        (mode, curvature), count, size = reduced.maximum, reduced.form.N, len(self.names)
        # The unbiased estimate of σ² and t quantiles make a very strong effect's interval the classical one.
        dof, inflation = (count - size, count / (count - size)) if count else (np.inf, 1.0)
        return MLE(
            names=self.names,
            estimate=reduced.to_user(mode),
            covariance=inflation * np.linalg.inv(curvature) * np.outer(reduced.units, reduced.units),
            dof=float(dof),
            rows=selection.n_observations - (0 if selection.sigma_known else selection.description.covariate_terms),
        )

    def to_pymc(self, beta: Any, *, name: str = "selective_likelihood") -> Any:
        """Add the log likelihood of ``beta`` to the open PyMC model, as a ``Potential``. It needs the ``pymc`` extra.

        ``beta`` is a vector in the order of ``names``, in the user's units. Several likelihoods in one model must be
        of independent data, and each needs its own ``name``.
        """
        from bayesel.likelihood.pymc_term import potential

        return potential(self.reduced, self.names, beta, name)

    def _reduce(self) -> Reduced:
        selection, approach, frame = self.selection, self.approach, Frame.of(self.target)
        place = self.target.estimate, frame.units, frame.precision
        if not (self.names and needs_program(selection, approach.inactive)):
            form, orthant = reduce_maps(selection, self.target, frame)
            return Reduced(form, orthant, NORMALIZERS[self.normalizer.removesuffix("_log")](orthant), *place)
        if is_carved(selection):
            form, orthant = reduce_whole_event(selection, frame, self.target.model)
            return Reduced(form, orthant, NORMALIZERS[self.normalizer](orthant), *place)
        trusted = approach.marginalizes and approach.is_whole_model
        if trusted and has_cone(selection):
            warn(
                "After a stepwise query, inactive='marginalize' gives intervals that are too short: about three "
                "quarters of the 90% ones cover. Use inactive='condition', or the default randomizer."
            )
        cubes = CUBES[self.normalizer] if approach.marginalizes else None
        model, smooth = self.target.model if trusted else None, self.normalizer != "unsmoothed"
        form, program = reduce_to_program(selection, frame, cubes, model, smooth=smooth)
        return Reduced(form, None, program, *place)

    def __repr__(self) -> str:
        return f"Likelihood({self.names}, normalizer={self.normalizer!r})"
