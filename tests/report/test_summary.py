import numpy as np
import pandas as pd
import pytest
from rich.cells import cell_len
from scipy import stats

import bayesel as bs
from bayesel.likelihood.approach import Approach
from bayesel.report import text
from bayesel.report.findings import Findings
from bayesel.report.plots import forest_plot
from bayesel.report.procedure import Procedure
from bayesel.report.result import findings_of


def test_posterior_columns_describe_the_draws(result):
    summary, beta = result.summary(0.8), result.idata.posterior["beta"]
    assert list(summary.index) == list(beta["variable"].values) == result.selection.names
    np.testing.assert_allclose(summary["mean"], beta.mean(["chain", "draw"]))
    np.testing.assert_allclose(summary["sd"], beta.std(["chain", "draw"], ddof=1))
    np.testing.assert_allclose(summary["prob_positive"], (beta > 0).mean(["chain", "draw"]))
    for end, share in (("lower", 0.1), ("upper", 0.9)):
        np.testing.assert_allclose((beta.values < summary[end].to_numpy()).mean(axis=(0, 1)), share, atol=1e-3)


def test_naive_columns_are_least_squares(result, diabetes):
    X, y = diabetes
    design = np.column_stack([X[result.selection.names], np.ones(len(y))])
    estimate, (rss,), *_ = np.linalg.lstsq(design, y)
    dof = len(y) - design.shape[1]
    margin = stats.t.ppf(0.975, dof) * np.sqrt(rss / dof * np.diag(np.linalg.inv(design.T @ design)))
    summary = result.summary(0.95)
    np.testing.assert_allclose(summary["naive"], estimate[:-1])
    np.testing.assert_allclose(summary["naive_upper"], (estimate + margin)[:-1])


def test_an_empty_result_has_every_column_and_says_so(result, nothing):
    assert nothing.summary().empty and list(nothing.summary()) == list(result.summary())
    assert repr(nothing) == "Selected none of 10 variables from 442 rows (seed 1). There is no effect to estimate."
    assert [label.get_text() for label in nothing.plot().axes[0].texts] == ["No variable was selected."]


@pytest.mark.parametrize("level", [0, 90, "0.9", np.nan])
def test_a_level_must_be_a_fraction(result, level):
    with pytest.raises(bs.InputError, match="level"):
        result.summary(level)


@pytest.mark.parametrize(
    ("value", "sd", "shown"),
    [
        (5.8512, 0.74, "5.85"),
        (-0.001, 0.5, "0.00"),
        (1234.5, 250, "1234"),
        (3.21e-9, 4e-10, "3.21e-09"),
        (np.inf, 1, "inf"),
    ],
)
def test_numbers_keep_two_digits_of_their_error(value, sd, shown):
    assert text.number_text(value, sd) == shown


def test_names_cannot_steer_a_terminal_or_bend_the_columns():
    names = ["\x1b[31mred\n", "[red]x[/red]", "江佛蛤扁", "a" * 200 + "end"]
    lines = text.aligned(pd.DataFrame({"variable": names, "mean": ["1.0"] * 4})).split("\n")
    assert len(lines) == 5 and all(line.isprintable() for line in lines)
    assert len({cell_len(line) for line in lines}) == 1
    assert lines[2].startswith("[red]x[/red]") and "aend" in lines[4]


def test_a_narrow_terminal_gets_stacked_tables(result):
    wide, narrow = (text.describe(findings_of(result, 0.9), width) for width in (110, 60))
    assert (wide.count("\nbmi "), narrow.count("\nbmi ")) == (1, 2)
    assert max(map(len, narrow.split("\n"))) <= 60


def intervals(figure):
    return [np.array(lines.get_segments())[:, :, 0] for lines in figure.axes[0].collections]


def test_the_plot_draws_the_table(result):
    summary = result.summary(0.8)
    # These variables' units differ too much for one axis.
    adjusted, naive = intervals(result.plot(0.8))
    np.testing.assert_allclose(adjusted * summary[["naive_se"]].to_numpy(), summary[["lower", "upper"]])
    np.testing.assert_allclose(naive * summary[["naive_se"]].to_numpy(), summary[["naive_lower", "naive_upper"]])
    alike = summary.loc[["bp", "s3"]]
    np.testing.assert_allclose(intervals(forest_plot(alike, 0.8))[0], alike[["lower", "upper"]])


def test_dollar_signs_are_not_mathematics(result):
    figure = forest_plot(result.summary().iloc[:1].set_axis(["$a^{ in $"]), 0.9)
    figure.draw_without_rendering()  # As mathematics, the open brace would fail to parse.
    assert figure.axes[0].get_yticklabels()[0].get_text() == r"\$a^{ in \$"


def test_an_endless_exact_interval_ends_in_an_arrow(diabetes):
    selection = bs.select(*diabetes, bs.Lasso(190), randomizer=bs.NoNoise())
    summary = Findings.of_exact(
        selection, bs.exact.infer(selection), 0.9, Procedure(Approach(), condition="signs")
    ).summary
    summary.loc["s3", "exact_upper"] = np.inf
    axes = forest_plot(summary, 0.9).axes[0]
    (arrow,) = (line for line in axes.lines if line.get_marker() == ">")
    assert list(arrow.get_xdata()) == [axes.get_xlim()[1]] and axes.get_xlim()[1] < 20
