"""The tables that models read and write: `daily` and `forecasts`."""

from stream.events import Column, Table, declare
from stream.events.columns import DATE, DAY, FLAG, ID, REAL, SYMBOL, TEXT, WHOLE, log_return, variance


def _quarticity(name: str, help: str) -> Column:
    return Column(name, REAL, help, "squared decimal variance", power=2)


def _test(name: str, title: str) -> tuple[Column, Column]:
    return Column(f"{name}_z", REAL, f"The statistic of {title}."), Column(f"{name}_p", REAL, "Its p-value.")


_BNS_FORMS = [
    (f"bns_{form}{ending}", f"BNS in its {form} form, with {quarticity} quarticity")
    for ending, quarticity in (("", "tripower"), ("_quadpower", "quadpower"))
    for form in ("linear", "log", "ratio")
]

# What `--extra` can add.
EXTRAS = (
    variance("skip_bipower", "Bipower variation of returns that are one apart."),
    variance("average_bipower", "Bipower variation, averaged over several skips."),
    variance("tripower", "Tripower variation."),
    variance("truncated_rv", "Realized variance of the returns under a threshold."),
    variance("threshold_bipower", "Bipower variation of the returns under a threshold."),
    variance("subsampled_rv", "Realized variance, averaged over the grids that start at each minute."),
    variance("subsampled_rs_pos", "Upside semivariance, averaged in the same way."),
    variance("subsampled_rs_neg", "Downside semivariance, averaged in the same way."),
    variance("subsampled_bipower", "Bipower variation, averaged in the same way."),
    variance("two_scale_rv", "Two-scale realized variance."),
    variance("multi_scale_rv", "Multi-scale realized variance."),
    variance("realized_kernel", "Realized kernel."),
    variance("subsampled_kernel", "Realized kernel, averaged over grids."),
    variance("modulated_bipower", "Modulated bipower variation."),
    variance("realized_range", "Variance from each interval's high and low."),
    variance("range_bipower", "Bipower variation of those ranges."),
    _quarticity("quadpower_quarticity", "Quadpower quarticity."),
    _quarticity("min_rq", "Quarticity from the smaller of neighbouring returns."),
    _quarticity("med_rq", "Quarticity from the median of three neighbouring returns."),
    *(column for form in _BNS_FORMS for column in _test(*form)),
    *(
        Column(f"{name}_p_corrected", REAL, "The same by simulation, true to its level.")
        for name, _ in _BNS_FORMS
    ),
    *_test("jiang_oomen", "Jiang and Oomen's test, as a ratio"),
    *_test("jiang_oomen_difference", "Jiang and Oomen's test, as a difference"),
    *_test("jiang_oomen_log", "Jiang and Oomen's test, in logarithms"),
    *_test("podolskij_ziggel", "Podolskij and Ziggel's test"),
    *_test("ait_sahalia_jacod", "Aït-Sahalia and Jacod's test"),
    *_test("css", "Corradi, Silvapulle and Swanson's test over many days"),
    Column("tricity_total", REAL, "The sum of the cubed returns, less their mean, for that test."),
    Column("tricity_truncated", REAL, "The same sum within the truncation."),
    Column("tricity_variance", REAL, "The variance of that sum."),
    Column("sequential_bns_jumps", REAL, "Jumps found by repeating BNS."),
    Column("wsd_max_z", REAL, "The largest return against the weighted standard deviation pattern."),
    Column("wsd_days", REAL, "The days on which that pattern rests."),
    variance("realized_covariance", "Covariance with the mean of the other tickers.", signed=True),
    Column("realized_correlation", REAL, "Correlation with the mean of the other tickers."),
    Column("jt_disjoint_p", REAL, "Jacod and Todorov's p-value for no common jump with the market."),
    Column("jt_common_p", REAL, "Their p-value for a common jump."),
    Column("mg_p", REAL, "Mancini and Gobbi's p-value for no co-jump with the market."),
    variance("mg_cojump_variation", "The covariance that co-jumps made.", signed=True),
    Column("gst_cojumps", REAL, "Jumps shared with another ticker, by three tests at once."),
    Column("ckr_market_p", REAL, "Caporin, Kolokolov and Renò's p-value for the market."),
    Column("ckr_sector_p", REAL, "The same for the ticker's sector."),
)

DAILY = declare(
    Table(
        "daily",
        "daily",
        "Each ticker's measures and tests at the close.",
        (
            ID,
            SYMBOL,
            DAY,
            Column("status", TEXT, "ok, or thin: too few bars to be tested or fitted."),
            Column("n_returns", WHOLE, "The session's intervals."),
            log_return("ret", "The return from open to close."),
            variance("rv", "Realized variance."),
            variance("bpv", "Bipower variation."),
            variance("rs_pos", "Upside semivariance."),
            variance("rs_neg", "Downside semivariance."),
            variance("signed_jump", "Upside less downside semivariance.", signed=True),
            variance("medrv", "Variance from the median of three neighbouring returns."),
            variance("minrv", "Variance from the smaller of neighbouring returns."),
            _quarticity("rq", "Realized quarticity."),
            _quarticity("tpq", "Tripower quarticity."),
            *_test("bns", "the daily jump test"),
            Column("bns_jump", FLAG, "Whether that test found a jump."),
            variance("continuous", "Realized variance without the jumps."),
            variance("jump_variation", "The jumps' part of realized variance.", signed=True),
            Column("n_observed", WHOLE, "The intervals with a bar."),
            Column("day_share", REAL, "The session's expected share of a full day's variance."),
            Column("blt_status", TEXT, "Whether the ticker was in the market's co-jump test at the close."),
            Column("overnight_ret", REAL, "The return from the last close to the open.", "log return"),
        ),
        key=("date", "symbol"),
        topic="events",
        further=(
            variance("late_rv", "Realized variance of the day's last sixth."),
            log_return("absolute_vol", "The day's standard deviation, from absolute returns."),
            log_return("day_range", "The highest close over the lowest."),
            log_return("closing_range", "A minute's mean range in the day's last thirteenth."),
            Column("late_turnover", REAL, "Volume times price in the last third.", "currency", power=0.5),
            Column("cojump_market", REAL, "The return in the market's co-jumps.", "log return"),
            Column("cojump_sector", REAL, "The return in the sector's co-jumps.", "log return"),
            *EXTRAS,
            Column("beta", REAL, "Realized beta on the benchmark or the other tickers, over the last weeks."),
            Column("close", REAL, "The day's last price, not adjusted for splits.", "price"),
        ),
        last=tuple(f"{name}_p_corrected" for name, _ in _BNS_FORMS),
    )
)

FORECASTS = declare(
    Table(
        "forecast",
        "forecasts",
        "Variance forecasts; `date` is the day forecast.",
        (
            ID,
            SYMBOL,
            Column("date", DATE, "The day that is forecast; of an average, the last."),
            Column("horizon", WHOLE, "How far ahead that day lies.", "trading days"),
            Column("model", TEXT, "The model's name."),
            Column("model_version", TEXT, "The fit that made the forecast."),
            Column("source", TEXT, "Whose history the parameters come from."),
            variance("variance", "The expected variance of that day's session, or the mean up to it."),
            Column("annualized_vol", REAL, "The same as a volatility.", "decimal a year"),
            variance("lower", "The lower end of the 90% interval."),
            variance("upper", "Its upper end."),
            variance("close_to_close_variance", "The expected variance of the night and the session."),
            Column("close_to_close_vol", REAL, "The same as a volatility.", "decimal a year"),
            log_return("value_at_risk_99", "The loss from close to close that one day in 100 exceeds."),
            log_return("expected_shortfall_99", "The mean loss on those days."),
        ),
        key=("date", "horizon", "model", "symbol"),
        topic="events",
        further=(
            Column("as_of", DATE, "The day at whose close the forecast was made."),
            Column(
                "short_history", FLAG, "Whether it holds earnings, of a ticker that has shown under four."
            ),
        ),
        last=("as_of", "short_history"),
    )
)
