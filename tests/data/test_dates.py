import numpy as np
import pandas as pd
import pytest

from bayesel.data.dates import as_days, holds_dates
from bayesel.data.encoding import encode
from bayesel.errors import BayeselWarning, InputError

DAYS = [400, 0, 17, 366, 59]
DATES = pd.Series(pd.Timestamp("2019-12-02") + pd.to_timedelta(DAYS, "D"), name="seen")
SPELLINGS = ["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d %b %Y", "%d%b%Y", "%B %d, %Y"]


@pytest.mark.parametrize("spelling", [*SPELLINGS, "%d-%b-%y", "%Y-%m-%dT%H:%M:%SZ"])
def test_any_spelling_gives_the_same_days(spelling):
    column = DATES.dt.strftime(spelling)
    assert holds_dates(column) and list(as_days(column)) == DAYS


@pytest.mark.parametrize("cells", [[20210304, 20211345], [19500000.5, 2e7], ["1-2", "3-4"], ["May", "June"], ["1.2.3"]])
def test_other_columns_are_not_dates(cells):
    assert not holds_dates(pd.Series(cells))


def test_the_order_of_day_and_month_is_not_guessed():
    for cells in (["03/04/2021", "05/06/2021"], ["13/04/2021", "04/13/2021"]):
        with pytest.raises(InputError, match="whether the day or the month"):
            as_days(pd.Series(cells))
    with pytest.raises(InputError, match="and '2021-02-30'"):
        as_days(pd.Series(["2021-02-03", "2021-02-30"]))


def test_a_frame_of_dates_or_codes_is_never_fitted_in_silence():
    with pytest.warns(BayeselWarning, match="dates such as 20210105, fitted as numbers"):
        encode(DATES.dt.strftime("%Y%m%d").astype(int), "X", "x")
    with pytest.raises(InputError, match="convert them to days"):
        encode(DATES, "X", "x")
    with pytest.warns(BayeselWarning, match="zero-padded codes such as '08'"):
        columns = encode(pd.DataFrame({"ward": ["10", "08", "9", "08"]}), "X", "x")
    assert columns.names == ["ward[9]", "ward[10]"]
    np.testing.assert_array_equal(columns.values.T, [[0, 0, 1, 0], [1, 0, 0, 0]])
