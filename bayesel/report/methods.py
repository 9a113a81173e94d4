"""An analysis in a paper's words."""

from bayesel.errors import counted, listing
from bayesel.report.findings import Findings
from bayesel.report.procedure import Sampling
from bayesel.selection.description import Place

_NORMALIZERS = {
    "ep": "expectation propagation",
    "primal": "a Chernoff bound with a barrier, in its primal form",
    "dual": "a Chernoff bound with a barrier, in its dual form",
    "dual_log": "a Chernoff bound with logarithmic barriers, in its dual form",
    "unsmoothed": "a Chernoff bound without a barrier",
}
_SAMPLERS = {"hmc": "Hamiltonian Monte Carlo", "mala": "Metropolis-adjusted Langevin", "ula": "unadjusted Langevin"}
_TARGETS = {
    "selected": "the coefficients of the selected model",
    "full": "the selected variables' coefficients in the model of all variables",
    "debiased": "the selected variables' coefficients in the model of all variables, through the debiased lasso",
    "a chosen model": "the coefficients of a model that the analyst chose",
    "a matrix": "linear functions of the mean response that the analyst chose",
}
_CONDITIONS = {
    "signs": "the selected variables with their signs",
    "model": "the set of selected variables",
    "variable": "each variable's own selection",
}


def methods_paragraph(findings: Findings) -> str:
    procedure, sentences = findings.procedure, [_model(findings), *_rows(findings), *_selection(findings)]
    if not findings.summary.empty:
        sentences.append(f"The targets of inference were {_TARGETS[procedure.approach.target]}.")
        sentences += _posterior(findings, procedure.sampling) if procedure.sampling else []
        sentences += [_exact(findings, procedure.condition)] if procedure.condition else []
    sentences.append(f"The analysis used bayesel {procedure.version} with seed {findings.selection.seed}.")
    return " ".join(sentences)


def randomizer_words(findings: Findings) -> str:
    """What the query saw, as a sentence."""
    how, sd = findings.description.randomization, findings.selection.noise_sd
    fraction = how.fraction
    if how.adds_noise:
        place = "the response" if how.place is Place.RESPONSE else "each variable's term of the objective"
        share = f", so that selection used {fraction:.0%} of the information" if fraction else ""
        noise = f"{how.law.capitalize()} noise with standard deviation {sd:.3g}"
        return f"{noise} was added to {place} for selection only{share}."
    if how.place is Place.ROWS:
        rows = (
            f"a random {fraction:.0%} of the rows" if fraction else f"{findings.description.selection_rows} given rows"
        )
        return f"Selection used {rows}, and inference used all rows (data carving)."
    if sd:
        return f"Selection was randomized, as by noise with standard deviation {sd:.3g}."
    return "Selection used the data as they are, without randomization."


def sigma_words(findings: Findings) -> str:
    """How the errors' size was treated, as a sentence."""
    selection, approach = findings.selection, findings.procedure.approach
    if approach.is_robust and (source := findings.description.source).cluster_count:
        return (
            f"The estimates were taken to be normal, with a {approach.covariance} estimate of their covariance over "
            f"the {source.cluster_count:,} clusters of '{source.clusters}'."
        )
    if approach.is_robust:
        return f"The estimates were taken to be normal, with a {approach.covariance} estimate of their covariance."
    if not findings.description.is_linear and not selection.sigma_known:
        return f"The estimates were taken to be normal, with an estimated dispersion (pilot {selection.sigma**2:.3g})."
    if not findings.description.is_linear:
        return "The estimates were taken to be normal, with the covariance that the fitted model implies."
    if selection.sigma_known:
        return f"The error standard deviation was taken as known ({selection.sigma:.4g})."
    if findings.sigma_integrated:
        return (
            f"The error standard deviation (pilot estimate {selection.sigma:.3g}) was integrated out of the posterior."
        )
    return f"The error standard deviation was estimated as {selection.sigma:.3g}, and then treated as known."


def _model(findings: Findings) -> str:
    description, source = findings.description, findings.description.source
    terms = ["an intercept"] if description.intercept else []
    names = f" ({source.covariate_names})" if source.covariate_names else ""
    terms += [counted(description.covariate_terms, "covariate term") + names] if description.covariate_terms else []
    data = counted(findings.selection.n_observations, "observation")
    if source.is_summarized:
        shrunk = f", shrunk by {source.shrinkage:g}" if source.shrinkage else ""
        data = f"marginal summary statistics of {data} and a matrix of correlations{shrunk}"
        if source.panel_size:
            data += f" from a panel of {source.panel_size:,} other people, whose sampling error was added to the noise"
    adjusted = (
        f", with {' and '.join(terms)} always included"
        if terms
        else ", without an intercept" * (source.event_count is None)
    )
    return f"A {description.family.model} regression of {findings.response} was fitted to {data}{adjusted}."


def _rows(findings: Findings) -> list[str]:
    source = findings.description.source
    within = "the kinship matrix" if source.has_kinship else f"the clusters of '{source.clusters}'"
    sentences = {
        f"The candidate terms were those of the formula {source.formula}.": source.formula,
        f"There were {source.event_count or 0:,} events.": source.event_count,
        f"The baseline hazard was stratified by '{source.strata}'.": source.strata,
        f"The offset was '{source.offset}'.": source.offset,
        f"Rows were weighted by '{source.sample_weight}'.": source.sample_weight,
        f"A further {counted(source.dropped, 'row')} had a missing value or no weight.": source.dropped,
        f"Missing predictors ({counted(source.imputed, 'value')}) were imputed without the response: a number by its "
        "expectation given the other predictors, and a factor's level as a level of its own.": source.imputed,
        f"The rows were whitened for a random effect with {source.dependence or 0:.0%} of the error variance (by REML) "
        f"that follows {within}.": source.dependence is not None,
    }
    return [sentence for sentence, applies in sentences.items() if applies]


def _selection(findings: Findings) -> list[str]:
    selection, query = findings.selection, findings.description.query
    scaled = "standardized candidate variable" if findings.description.standardized else "candidate variable"
    offered, chosen = counted(len(selection.columns) - len(selection.set_aside), scaled), len(selection.indices)
    verb = "was" if chosen < 2 else "were"
    ridge = ["A small ridge penalty kept that objective bounded."] * (query.default_ridge and _on_objective(findings))
    pruning = findings.description.source.pruning
    clustered = (
        f"The candidates were prototypes of clusters correlated at {pruning} or more, formed blind to the response."
    )
    return [
        *[clustered] * (pruning is not None),
        f"Of {offered}, {chosen or 'none'} {verb} selected by {query.words}.",
        *_treatment(findings.description.treatment),
        randomizer_words(findings),
        *ridge,
        sigma_words(findings),
    ]


def _treatment(names: tuple[str, ...]) -> list[str]:
    sentence = (
        f"The treatment {listing(names)} was always included, with the variables that a lasso of it on the others "
        "selected (Belloni, Chernozhukov and Hansen, Inference on treatment effects after selection among "
        "high-dimensional controls)."
    )
    return [sentence] if names else []


def _posterior(findings: Findings, sampling: Sampling) -> list[str]:
    approach = findings.procedure.approach
    scores = "integrated out" if approach.marginalizes else "conditioned on"
    inactive = f", and the unselected variables' scores were {scores}" * (
        _on_objective(findings) or approach.marginalizes
    )
    chains = f"{counted(sampling.chains, 'chain')} of {sampling.draws:,} draws"
    return [
        "Inference used the likelihood conditional on the selection (Panigrahi and Taylor, Scalable methods for "
        "Bayesian selective inference; Approximate selective inference via maximum likelihood).",
        f"The probability of the selection was approximated by {_NORMALIZERS[approach.normalizer]}{inactive}.",
        f"The posterior under {sampling.prior} was sampled by {_SAMPLERS[sampling.method]} ({chains} after warm-up), "
        f"and is summarized by means and equal-tailed {100 * findings.level:g}% intervals.",
        *["Two-sided p-values are from Wald tests at the maximum of that likelihood."] * (not findings.is_finished),
    ]


def _on_objective(findings: Findings) -> bool:
    return findings.description.randomization.place is Place.OBJECTIVE


def _exact(findings: Findings, condition: str) -> str:
    selection, ordered = findings.selection, findings.description.query.ordered
    event = _CONDITIONS[condition] + (" and order of entry" if ordered and condition == "signs" else "")
    source = "Lee, Selective inference and learning mixed graphical models"
    source += "; Panigrahi, Fry and Taylor, Exact selective inference with randomization" if selection.noise_sd else ""
    sigma = ", with the pilot estimate of the variance treated as known" if findings.sigma_integrated else ""
    return (
        f"Exact {100 * findings.level:g}% intervals, two-sided p-values and median-unbiased estimates condition on "
        f"{event}{sigma} ({source})."
    )
