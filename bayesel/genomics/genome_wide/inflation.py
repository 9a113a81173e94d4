"""Genomic inflation: the median χ² over that of pure noise."""

from typing import Any

import numpy as np

from bayesel.cautions.caution import Caution
from bayesel.genomics.genome_wide.histogram import Histogram

_NULL_MEDIAN = 0.6744897501960817
_FEWEST_ROWS, _TOLERATED = 200, 0.1
# The factor has a standard error of 2.33/√rows if they are independent, and neighbours are not.
_CHANCE = 10.0


def inflation_factor(histogram: Histogram, chosen: Any = slice(None)) -> float:
    edges, beyond = histogram.beyond(chosen)
    return float((np.interp(-0.5, -beyond, edges) / _NULL_MEDIAN) ** 2)


def can_measure(histogram: Histogram) -> bool:
    return histogram.counts.sum() >= _FEWEST_ROWS and not histogram.is_filtered


def inflation_cautions(histogram: Histogram, variants: list[str]) -> list[Caution]:
    """Many small effects inflate the median too, and harm nothing. But they fade where there is little power."""
    order = np.argsort(histogram.se)
    weak = (
        histogram.se
        >= histogram.se[order][np.searchsorted(histogram.counts[order].cumsum(), 0.9 * histogram.counts.sum())] / 1.2
    )
    factor, among_weak = inflation_factor(histogram), inflation_factor(histogram, weak)
    slack = max(_TOLERATED, _CHANCE / np.sqrt(histogram.counts.sum()))
    if factor < 1 - slack:
        message = (
            f"The genomic inflation is only {factor:.2f}. The standard errors look too large, as after genomic control "
            "or with very rare variants, and so effects are shrunk too far. Drop the variants with few carriers."
        )
    elif factor > 1 + slack and among_weak > 1 + _TOLERATED:
        message = (
            f"The genomic inflation is {factor:.2f}, and {among_weak:.2f} among the least precise variants. Many small "
            "effects, or variants chosen by an earlier study, do no harm. But if ancestry or relatedness is the cause, "
            "the standard errors are too small and the intervals too short. The intercept of LD score regression "
            "measures that part: give it as --intercept (in Python, intercept=)."
        )
    else:
        return []
    return [Caution("inflation", variants, message)]
