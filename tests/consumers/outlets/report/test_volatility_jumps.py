import re

import jumpwatch
from tests.model_store.measures import simulated


def test_a_planted_surge_leads_the_section_and_short_histories_have_none(tmp_path):
    frame = simulated(1, 150, noise=0.3)[["symbol", "date", "rv", "ret"]]
    frame.loc[120, "rv"] *= 30
    frame.to_csv(tmp_path / "daily.csv")
    section = jumpwatch.report(tmp_path / "daily.csv").split('id="volatility-jumps"')[1]
    (estimate,) = jumpwatch.fit(frame, "har-v-j")
    cells = re.findall(r"<td[^>]*>([^<]*)", section)
    assert cells[:4] == ["T00", "rv", "128", f"{estimate.days.intensity.mean():.2f}"]
    assert cells[8] == f"{frame.date[120]:%Y-%m-%d}" and cells[12] == "100%"
    assert "volatility-jumps" not in jumpwatch.report(tmp_path / "daily.csv", end=frame.date[100].date())
