from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from bed_reader import to_bed

BLOCK, BLOCKS, PEOPLE = 40, 30, 300


class Population(NamedTuple):
    """Blocks of linked variants, a chromosome each, that all have the correlations ``ld``."""

    sites: pd.DataFrame
    ld: np.ndarray
    se: np.ndarray
    #: The dosages of a sample, a column for each variant.
    panel: np.ndarray

    def study(self, rng, effects):
        """``effects`` are joint ones in standard errors, a row for each block. ``truth`` is the marginal one."""
        mean = np.resize(effects, (BLOCKS, BLOCK)) @ self.ld
        z = mean + rng.standard_normal(mean.shape) @ np.linalg.cholesky(self.ld).T
        return self.sites.assign(beta=z.ravel() * self.se, se=self.se, n=50_000, truth=mean.ravel() * self.se)

    def write_panel(self, path, **changes):
        sites = self.sites.assign(**changes)
        names = {"sid": "variant", "chromosome": "chrom", "bp_position": "pos"}
        names |= {"allele_1": "effect_allele", "allele_2": "other_allele"}
        to_bed(path, self.panel, {key: sites[name].tolist() for key, name in names.items()}, num_threads=1)
        return path


@pytest.fixture(scope="session")
def population():
    rng = np.random.default_rng(0)
    latent = rng.standard_normal((BLOCK, 2, BLOCKS * PEOPLE))
    for j in range(1, BLOCK):
        link = 0.0 if j == BLOCK // 2 else 0.995
        latent[j] = link * latent[j - 1] + np.sqrt(1 - link**2) * latent[j]
    dosages = (latent > rng.uniform(0.3, 0.7, (BLOCK, 1, 1))).sum(axis=1).T.astype(np.int8)
    sites = pd.DataFrame(
        {
            "variant": [f"rs{j}" for j in range(BLOCK * BLOCKS)],
            "chrom": np.repeat([f"c{k}" for k in range(BLOCKS)], BLOCK),
            "pos": np.tile(1_000_000 + 5000 * np.arange(BLOCK), BLOCKS),
            "effect_allele": "A",
            "other_allele": "G",
        }
    )
    se = np.tile(0.01 / dosages.std(axis=0), BLOCKS)
    return Population(sites, np.corrcoef(dosages.T), se, np.hstack(np.split(dosages, BLOCKS)))


@pytest.fixture(scope="session")
def panel(population, tmp_path_factory):
    return population.write_panel(tmp_path_factory.mktemp("panel") / "panel.bed")


@pytest.fixture
def two_signals(population):
    """The first block has an effect in each of its unlinked halves, and the second a very strong one."""
    effects = np.zeros((BLOCKS, BLOCK))
    effects[0, [8, 30]], effects[1, 12] = (12, -9), 30
    return population.study(np.random.default_rng(1), effects)
