import base64
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import bayesel as bs
from bayesel.report.methods import methods_paragraph
from bayesel.report.migration import description_from
from bayesel.report.result import findings_of
from bayesel.selection.description import QueryFacts

ODD_NAMES = ["<script>alert(1)</script>", '"><img src=x>', "$a^{ & $", "\x1b[31m江佛"]


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)


def page_of(result, folder, **options):
    result.report(folder / "report.html", **options)
    return (folder / "report.html").read_text(encoding="utf-8")


def test_names_stay_text_and_the_page_needs_nothing_else(tmp_path):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.standard_normal((80, 4)), columns=ODD_NAMES)
    result = bs.fit(X, (X.sum(axis=1) + rng.standard_normal(80)).rename("<b>y</b>"), seed=1)
    page = Page(page_of(result, tmp_path))
    for shown in (page, Page(result._repr_html_()), Page(result.selection._repr_html_())):
        assert set(ODD_NAMES[:3]) <= set(shown.texts)
        assert not {"script", "b", "link"} & {tag for tag, _ in shown.tags}
    (source,) = (value for _, given in page.tags for key, value in given.items() if key in ("src", "href"))
    drawing = ElementTree.fromstring(base64.b64decode(source.removeprefix("data:image/svg+xml;base64,")))
    assert set(ODD_NAMES[:3]) <= set(drawing.itertext())


def test_a_stored_result_gives_the_same_page(result, tmp_path):
    result.save(tmp_path / "run.nc")
    page = page_of(result, tmp_path, level=0.8, title="Diabetes")
    assert page == page_of(bs.load(tmp_path / "run.nc"), tmp_path, level=0.8, title="Diabetes")
    bmi = result.summary(0.8).loc["bmi"]
    for words in ("<h1>Diabetes<", f"[{bmi['lower']:.2f}, {bmi['upper']:.2f}]", "80% interval", "passed its checks"):
        assert words in page


def test_poor_draws_are_flagged_above_the_table(result, tmp_path):
    r_hat = np.where(np.array(result.mle.names) == "bp", 1.2, 1.0)
    page = page_of(replace(result, _estimates=result._estimates._replace(r_hat=r_hat)), tmp_path)
    assert page.index("Do not rely") < page.index("<table>")
    assert "disagree on 'bp': the largest R-hat is 1.200" in "".join(Page(page).texts)


def test_a_page_for_no_variable(nothing, tmp_path):
    page = page_of(nothing, tmp_path)
    assert "none was selected" in page and "<table>" not in page and "sampled" not in page


@pytest.mark.parametrize(
    ("options", "said", "unsaid"),
    [
        ({}, ["linear regression of 'progression'", "67% of", "integrated out", "propagation", "flat"], ["ridge"]),
        (
            {"sigma": 54, "randomizer": bs.ObjectiveNoise(fraction=0.5), "covariates": ["age"], "target": "full"},
            [
                "known (54)",
                "objective",
                "50% of",
                "ridge",
                "conditioned on",
                "1 covariate term ('age')",
                "all variables",
            ],
            ["integrated out"],
        ),
        (
            {"randomizer": bs.Carving(rows=np.arange(300)), "covariance": "sandwich", "standardize": False},
            ["300 given rows", "sandwich"],
            ["noise with", "standardized"],
        ),
        (
            {"randomizer": bs.NoNoise(), "prior": bs.priors.Normal(0, 30), "chains": 3},
            ["without randomization", "normal priors (mean 0, sd 30)", "3 chains of 1,000"],
            ["flat"],
        ),
    ],
)
def test_the_methods_paragraph_follows_the_options(diabetes, options, said, unsaid):
    paragraph = methods_paragraph(findings_of(bs.fit(*diabetes, seed=7, **options), 0.9))
    assert [words for words in [*said, "seed 7"] if words not in paragraph] == []
    assert [words for words in unsaid if words in paragraph] == []


@pytest.mark.parametrize(
    ("query", "words"),
    [
        (bs.Lasso(3, ridge=2, weights=[1]), "the elastic net with ridge 2 and penalty 3 (weighted by variable)"),
        (
            bs.Sequence(bs.MarginalScreen(top=5), bs.Union(bs.ForwardStepwise(1), bs.Slope())),
            "marginal screening for the top 5, followed by the union of 1 step of forward stepwise regression and "
            "SLOPE for a false discovery rate of 0.1",
        ),
        (bs.MarginalScreen(level=0.01), "marginal screening for those significant at level 0.01"),
        (bs.MatchingPursuit(np.int64(2)), "2 steps of orthogonal matching pursuit"),
        (bs.Lasso(np.float64(2.5)), "the lasso with penalty 2.5"),
        (bs.NonNegative(), "non-negative least squares"),
    ],
)
def test_queries_in_words_whether_at_hand_or_in_a_file_of_version_1(query, words, result):
    assert query.facts.words == description_from(result.settings | {"query": repr(query)}).query.words == words


def test_what_has_no_words_is_quoted(result):
    assert QueryFacts.of("mine").words == "the rule 'mine'"
    assert description_from(result.settings | {"query": "<my rule>"}).query.words == "the rule <my rule>"
    assert bs.priors.Normal({"a": 1}, 2).description == "the prior Normal(mean={'a': 1}, sd=2)"


@pytest.mark.parametrize("base", [bs.ObjectiveNoise, bs.ResponseNoise, bs.Carving])
def test_a_subclass_of_a_randomizer_is_described_as_its_base_is(diabetes, base):
    own = type("Mine", (base,), {})
    options = {"inactive": "marginalize"} if base is bs.ObjectiveNoise else {}
    first, second = (bs.fit(*diabetes, randomizer=kind(fraction=0.5), seed=1, **options) for kind in (own, base))
    assert methods_paragraph(findings_of(first, 0.9)) == methods_paragraph(findings_of(second, 0.9))
