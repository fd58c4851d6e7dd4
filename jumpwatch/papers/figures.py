"""Patton and Sheppard's Figures 1 to 5: slopes by horizon, as one HTML page."""

import pandas as pd

from consumers.outlets.report.charts import Band, Series, line_chart
from consumers.outlets.report.markup import card, note, tag
from consumers.outlets.report.page import document

_TERMS = {
    "rs_pos_d": "Upside semivariance (Figures 1 and 2)",
    "rs_neg_d": "Downside semivariance (Figures 1 and 2)",
    "signed_jump": "Signed jump variation (Figures 3 and 4)",
    "bpv_d": "Bipower variation (Figures 3 and 4)",
    "signed_jump_pos": "Upward jumps (Figure 5)",
    "signed_jump_neg": "Downward jumps (Figure 5)",
}


def slopes_page(title: str, samples: str, slopes: pd.DataFrame, table: pd.DataFrame) -> str:
    """`table` has the published slopes, at four of the horizons."""
    cards = []
    for (model, term), rows in slopes.groupby(["model", "term"], sort=False):
        values, errors = rows.coefficient.to_numpy(), 1.96 * rows.std_error.to_numpy()
        source = {"har-rs": "2", "har-sj": "4", "har-sj-split": "5"}[str(model)]
        found = table[(table.table == source) & (table.term == term) & table.row.str.contains("levels")]
        published = found.published.set_axis(found.row.str.split("=").str[1].astype(int)).reindex(
            rows.horizon
        )
        lines = [
            Series("Ours", values, "c0"),
            Series(
                "Published at 1, 5, 22 and 66, joined",
                published.interpolate(limit_area="inside").to_numpy(),
                "c1",
            ),
        ]
        chart = line_chart(
            [f"day {h}" for h in rows.horizon],
            lines,
            ".3f",
            Band("95% interval", values - errors, values + errors),
        )
        cards.append(card(_TERMS[str(term)], f"Its slope in {model}, by days ahead.", chart))
    header = tag("header", tag("p", "jumpwatch", class_="brand"), tag("h1", title), note(samples))
    return document(title, header, tag("main", tag("section", tag("div", *cards, class_="cards"))))
