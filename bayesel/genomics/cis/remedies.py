"""A caution names its remedy as a fit has it. A scan has other options."""

import re
from dataclasses import replace

from bayesel.cautions.caution import Caution
from bayesel.genomics.cis.windows import Preparation

_RARE = "If the variant is rare, --min-maf sets it aside; if a few samples are outliers, --samples leaves them out."
_ORDER = (
    "Rows are in the order of the samples' IDs. If that follows a batch, add it to --covariates; if families, "
    "--kinship or --clusters must describe them."
)


def for_scan(caution: Caution, how: Preparation) -> Caution:
    remedies = {
        r"Transform the response.*": "Use --normalize rank. " * (how.normalize != "rank") + _RARE,
        r"Use clusters=.*": _ORDER,
        r"covariance='(\w+)'": r"--covariance \1",
        r"mark it as missing": "write NA in its place",
    }
    message = caution.message
    for general, own in remedies.items():
        message = re.sub(general, own, message)
    return replace(caution, message=message)
