"""An analysis in a paper's words. They come from its settings alone, which is all that a stored result keeps."""

import ast
from typing import Any, NamedTuple

from bayesel.errors import counted
from bayesel.report.findings import Findings
from bayesel.version import __version__

_PENALTY_RULES = {
    "auto": "set to the expected largest score of a null variable in the data that it saw",
    "theory": "set to the expected largest score of a null variable without added noise",
    "cv_min": "at the minimum of the cross-validated error, a choice that is not adjusted for",
    "cv_1se": "by cross-validation with the one-standard-error rule, a choice that is not adjusted for",
}
_NORMALIZERS = {
    "ep": "expectation propagation",
    "primal": "a Chernoff bound with a barrier, in its primal form",
    "dual": "a Chernoff bound with a barrier, in its dual form",
    "dual_log": "a Chernoff bound with logarithmic barriers, in its dual form",
}
_SAMPLERS = {"hmc": "Hamiltonian Monte Carlo", "mala": "Metropolis-adjusted Langevin", "ula": "unadjusted Langevin"}
_MODELS = {"gaussian": "linear", "binomial": "logistic", "poisson": "Poisson"}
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
_PRIORS = {"Normal": "normal", "Laplace": "Laplace", "StudentT": "Student t", "NormalMixture": "normal-mixture"}


class _Call(NamedTuple):
    """An option's ``repr``, taken apart. Its values are literals where they can be, and else their source."""

    name: str
    arguments: list[Any]
    keywords: dict[str, Any]

    @classmethod
    def of(cls, text: str) -> "_Call":
        try:
            node = ast.parse(text, mode="eval").body
        except (SyntaxError, ValueError):
            node = ast.Constant(None)
        if not isinstance(node, ast.Call):
            return cls("", [], {})
        keywords = {str(keyword.arg): _literal(keyword.value) for keyword in node.keywords}
        return cls(ast.unparse(node.func), list(map(_literal, node.args)), keywords)


def _literal(node: ast.expr) -> Any:
    if isinstance(node, ast.Call) and ast.unparse(node.func).startswith("np.") and node.args:
        node = node.args[0]  # NumPy's numbers print as np.float64(2.5).
    try:
        return ast.literal_eval(node)
    except (ValueError, TypeError):
        return ast.unparse(node)


def methods_paragraph(findings: Findings) -> str:
    sentences = [_model(findings), *_selection(findings)]
    if not findings.summary.empty:
        sentences.append(f"The targets of inference were {_TARGETS[findings.settings.get('target', 'selected')]}.")
        sentences += _posterior(findings) if findings.has_posterior else []
        sentences += [_exact(findings)] if findings.has_exact else []
    version = findings.settings.get("version", __version__)
    return " ".join([*sentences, f"The analysis used bayesel {version} with seed {findings.selection.seed}."])


def query_words(text: str) -> str:
    """A noun phrase for a query."""
    name, stages, given = _Call.of(text)
    if name in ("Sequence", "Union"):
        parts = [query_words(str(stage)) for stage in stages]
        return ", followed by ".join(parts) if name == "Sequence" else "the union of " + " and ".join(parts)
    if name == "Lasso" and "penalty" in given:
        penalty = given["penalty"]
        words = f"the elastic net with ridge {given['ridge']:g} and" if given.get("ridge") else "the lasso with"
        words += f" its penalty {_PENALTY_RULES[penalty]}" if penalty in _PENALTY_RULES else f" penalty {penalty}"
        return words + (" (weighted by variable)" if given.get("weights") is not None else "")
    if name == "MarginalScreen":
        kept = f"the top {given['top']}" if given.get("top") else f"those significant at level {given.get('level')}"
        return f"marginal screening for {kept}"
    if name in ("ForwardStepwise", "MatchingPursuit") and "steps" in given:
        rule = "forward stepwise regression" if name == "ForwardStepwise" else "orthogonal matching pursuit"
        return f"{counted(given['steps'], 'step')} of {rule}"
    if name in ("Slope", "Knockoffs"):
        rule = "SLOPE" if name == "Slope" else "the knockoff filter"
        return f"{rule} for a false discovery rate of {given['fdr']}" if given.get("fdr") else rule
    return "non-negative least squares" if name == "NonNegative" else f"the rule {text}"


def randomizer_words(findings: Findings) -> str:
    """What the query saw, as a sentence."""
    text, sd = findings.settings["randomizer"], findings.selection.noise_sd
    name, _, given = _Call.of(text)
    fraction = given.get("fraction")
    if name == "NoNoise":
        return "Selection used the data as they are, without randomization."
    if name == "Carving":
        rows = (
            f"a random {fraction:.0%} of the rows" if fraction else f"{findings.settings['selection_rows']} given rows"
        )
        return f"Selection used {rows}, and inference used all rows (data carving)."
    if name not in ("ResponseNoise", "ObjectiveNoise"):
        return f"Selection was randomized by {text}."
    law = {"gaussian": "Gaussian", "laplace": "Laplace", "logistic": "Logistic"}[given.get("law", "gaussian")]
    place = "the response" if name == "ResponseNoise" else "each variable's term of the objective"
    share = f", so that selection used {fraction:.0%} of the information" if fraction else ""
    return f"{law} noise with standard deviation {sd:.3g} was added to {place} for selection only{share}."


def prior_words(text: str) -> str:
    """A noun phrase for a prior."""
    name, _, given = _Call.of(text)
    if name == "Flat":
        return "a flat prior"
    if name in _PRIORS and all(isinstance(value, int | float | list) for value in given.values()):
        return f"independent {_PRIORS[name]} priors ({', '.join(f'{key} {value}' for key, value in given.items())})"
    return f"the prior {text}"


def sigma_words(findings: Findings) -> str:
    """How the errors' size was treated, as a sentence."""
    selection, covariance = findings.selection, findings.settings.get("covariance", "model")
    if covariance in ("sandwich", "bootstrap"):
        return f"The estimates were taken to be normal, with a {covariance} estimate of their covariance."
    if findings.settings.get("family", "gaussian") != "gaussian":
        return "The estimates were taken to be normal, with the covariance that the fitted model implies."
    if selection.sigma_known:
        return f"The error standard deviation was taken as known ({selection.sigma:.4g})."
    if findings.sigma_integrated:
        return (
            f"The error standard deviation (pilot estimate {selection.sigma:.3g}) was integrated out of the posterior."
        )
    return f"The error standard deviation was estimated as {selection.sigma:.3g}, and then treated as known."


def _model(findings: Findings) -> str:
    selection, settings = findings.selection, findings.settings
    count = int(settings.get("covariates", 0))
    terms = ["an intercept"] if settings.get("intercept") == "True" else []
    names = f" ({settings['covariate_names']})" if "covariate_names" in settings else ""
    terms += [counted(count, "covariate term") + names] if count else []
    data = counted(selection.n_observations, "observation")
    if findings.from_summary_statistics:
        shrunk = f", shrunk by {settings['shrinkage']}" if float(settings.get("shrinkage", 0)) else ""
        data = f"marginal summary statistics of {data} and a matrix of correlations{shrunk}"
    adjusted = f", with {' and '.join(terms)} always included" if terms else ", without an intercept"
    model = _MODELS[settings.get("family", "gaussian")]
    return f"A {model} regression of {findings.response} was fitted to {data}{adjusted}."


def _selection(findings: Findings) -> list[str]:
    selection, settings = findings.selection, findings.settings
    scaled = "standardized candidate variable" if settings.get("standardize") == "True" else "candidate variable"
    offered, chosen = counted(len(selection.columns) - len(selection.set_aside), scaled), len(selection.indices)
    verb = "was" if chosen < 2 else "were"
    default_ridge = "ridge=None" in settings["query"] or "NonNegative" in settings["query"]
    ridge = ["A small ridge penalty kept that objective bounded."] * (default_ridge and _on_objective(settings))
    return [
        f"Of {offered}, {chosen or 'none'} {verb} selected by {query_words(settings['query'])}.",
        randomizer_words(findings),
        *ridge,
        sigma_words(findings),
    ]


def _posterior(findings: Findings) -> list[str]:
    settings = findings.settings
    scores = "integrated out" if settings["inactive"] == "marginalize" else "conditioned on"
    inactive = f", and the unselected variables' scores were {scores}" if _on_objective(settings) else ""
    chains = f"{counted(int(settings['chains']), 'chain')} of {int(settings['draws']):,} draws"
    return [
        "Inference used the likelihood conditional on the selection (Panigrahi and Taylor, Scalable methods for "
        "Bayesian selective inference; Approximate selective inference via maximum likelihood).",
        "The probability of the selection was approximated by "
        f"{_NORMALIZERS.get(settings['normalizer'], settings['normalizer'])}{inactive}.",
        f"The posterior under {prior_words(settings['prior'])} was sampled by {_SAMPLERS[settings['method']]} "
        f"({chains} after warm-up), and is summarized by means and equal-tailed {100 * findings.level:g}% intervals.",
        "Two-sided p-values are from Wald tests at the maximum of that likelihood.",
    ]


def _on_objective(settings: dict[str, str]) -> bool:
    return settings["randomizer"].startswith("ObjectiveNoise")


def _exact(findings: Findings) -> str:
    selection, condition = findings.selection, findings.settings["condition"]
    ordered = any(name in findings.settings["query"] for name in ("ForwardStepwise", "MatchingPursuit"))
    event = _CONDITIONS[condition] + (" and order of entry" if ordered and condition == "signs" else "")
    source = "Lee, Selective inference and learning mixed graphical models"
    source += "; Panigrahi, Fry and Taylor, Exact selective inference with randomization" if selection.noise_sd else ""
    sigma = ", with the pilot estimate of the variance treated as known" if findings.sigma_integrated else ""
    return (
        f"Exact {100 * findings.level:g}% intervals, two-sided p-values and median-unbiased estimates condition on "
        f"{event}{sigma} ({source})."
    )
