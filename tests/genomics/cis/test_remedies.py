import re

import numpy as np
import pandas as pd
import pytest

from bayesel import BayeselWarning
from bayesel.cli.scan import scan as command
from bayesel.genomics import scan

pytestmark = pytest.mark.usefixtures("no_report")


def test_cautions_name_options_that_the_scan_has_and_those_clear_them(write_vcf, tmp_path):
    rng, rows = np.random.default_rng(0), np.arange(200)
    ids, families, noise = [f"S{i:03}" for i in rows], rows // 10, rng.normal(size=(3, 200))
    rare, common, inherited = 1 * (rows % 100 == 7), rng.binomial(2, 0.35, 200), rng.binomial(2, 0.5, 20)[families]
    genes = {
        "few_rows": (rare, 12 * rare + np.exp(noise[0]), {"min_maf": 0.01}),
        "unequal_variance": (common, 3 * common + noise[1] * (0.5 + 2 * common), {"covariance": "sandwich"}),
        "dependent_rows": (
            inherited,
            3 * inherited + rng.normal(size=20)[families] + noise[2],
            {"clusters": pd.Series(families, ids)},
        ),
    }
    flags = {flag for parameter in command.params for flag in parameter.opts}
    for kind, (calls, values, remedy) in genes.items():
        variants = [calls, rng.binomial(2, 0.5, 200)]
        path = write_vcf(ids, [f"1 {j + 1} v{j} A C DS {' '.join(map(str, row))}" for j, row in enumerate(variants)])
        bed = pd.DataFrame([["1", 0, 1, "gene", *values]], columns=["chr", "start", "end", "gene", *ids])
        with pytest.warns(BayeselWarning) as caught:
            scan(path, bed, out=tmp_path / kind, normalize="none")
        (message,) = (str(one.message) for one in caught if str(one.message).startswith(kind))
        assert f"--{next(iter(remedy)).replace('_', '-')}" in message
        assert set(re.findall(r"--[a-z-]+", message)) <= flags
        assert "=" not in message
        mended = scan(path, bed, out=tmp_path / "mended" / kind, normalize="none", **remedy)
        assert kind not in "".join(mended.effects["caution"].dropna())
