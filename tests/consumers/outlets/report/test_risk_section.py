import re

import pandas as pd

from consumers.outlets.report.page import report
from jumpwatch.library.forecasting import backtest
from tests.model_store.measures import whole_days


def test_the_breach_rate_is_that_of_the_forecasts(tmp_path):
    frame = whole_days(10, 60).eval("ret_cc = ret + overnight_ret")[["symbol", "date", "rv", "ret_cc"]]
    frame.to_csv(tmp_path / "daily.csv")
    backtest(frame).as_stored().to_csv(tmp_path / "f.csv")
    page = report(tmp_path / "daily.csv", forecasts=tmp_path / "f.csv")
    judged = pd.read_csv(tmp_path / "f.csv", parse_dates=["date"]).merge(frame)
    table = page[page.index("Risk from close to close") :].split("</table>")[0]
    cells = re.findall(r"<td[^>]*>([^<]*)", table)
    assert cells[:2] == ["auto", "590"]
    assert cells[4] == f"{(-judged.ret_cc > judged.value_at_risk_99).mean():.2%}"
    assert "Expected shortfall: " in page
