"""The optional measures and tests that look across tickers."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from consumers.statistics.catalogue.ticker_day import Columns
from consumers.statistics.cojumps.caporin_kolokolov_reno import caporin_kolokolov_reno
from consumers.statistics.cojumps.coexceedance import gst_test
from consumers.statistics.cojumps.jacod_todorov import jacod_todorov
from consumers.statistics.cojumps.mancini_gobbi import mancini_gobbi
from consumers.statistics.cojumps.scopes import Cojump, Scopes, drivers, leaders
from consumers.statistics.jumps.bns import bns_test
from consumers.statistics.jumps.lee_mykland import gumbel_threshold
from consumers.statistics.jumps.sequential_bns import sequential_bns
from consumers.statistics.measures.covariance import realized_correlation, realized_covariance
from consumers.statistics.measures.power import ratio
from consumers.statistics.measures.variance import in_deviations, realized_variance
from consumers.statistics.time_of_day import hours_of
from stream.calendars.session import Session
from stream.support.arrays import Bools, Floats, Strings

_PORTFOLIOS = 8  # in a multi-jump test
_LEAST_MOVE = 3  # local standard deviations, of each of them
_FEWEST_SECTORS = 3
_OUTAGE_SHARE = 0.1  # an interval in which fewer of the tickers moved is a gap in the feed


@dataclass(frozen=True)
class MarketDay:
    """The tickers that are not thin. Each public method is an extra; co-jumps go to `found`."""

    session: Session
    symbols: Strings
    returns: Floats  # [tickers, intervals], 0 for an empty interval
    sectors: Mapping[str, str]
    alpha: float
    learned: Floats | None = None  # [tickers, intervals]: usual variances, in place of the built-in ones
    found: list[Cojump] = field(default_factory=list)

    def realized_covariance(self) -> Columns:
        return {"realized_covariance": realized_covariance(self.returns, _mean_of_others(self.returns))}

    def realized_correlation(self) -> Columns:
        return {"realized_correlation": realized_correlation(self.returns, _mean_of_others(self.returns))}

    def correlation_with(self, ticker: str) -> Floats:
        """Of every other ticker with this one; NaN if it is thin or absent. Thoma (2016), 4.27."""
        is_partner = self.symbols == ticker
        partner = self.returns[is_partner].sum(axis=0)
        return np.where(is_partner, np.nan, realized_correlation(self.returns, partner))

    def jacod_todorov(self) -> Columns:
        result = jacod_todorov(self._standardized, _mean_of_others(self._standardized))
        return {"jt_disjoint_p": result.p_disjoint, "jt_common_p": result.p_common}

    def mancini_gobbi(self) -> Columns:
        result = mancini_gobbi(self._standardized, _mean_of_others(self._standardized))
        own, others = self.returns[:, self._tested], _mean_of_others(self.returns)[:, self._tested]
        variation = realized_covariance(own * result.cojump, others)
        return {"mg_p": result.p_value, "mg_cojump_variation": variation + 0 * result.p_value}

    def gst(self) -> Columns:
        """How many jumps, by all of ABD, BNS and LM, each ticker shared with another ticker."""
        returns = self._standardized
        abd, bns = (
            sequential_bns(returns, self.alpha),
            bns_test(returns, corrected=False).p_value < self.alpha,
        )
        lm = np.abs(in_deviations(returns)) > gumbel_threshold(self.alpha, returns.shape[1])
        shared = (gst_test(lm=lm, abd=abd.jump, bns=bns).cojump & lm & abd.jump).sum(axis=1)
        return {"gst_cojumps": np.where(np.isnan(abd.count) | (len(returns) < 2), np.nan, shared)}

    def caporin_kolokolov_reno(self) -> Columns:
        """A multi-jump test for the market and each sector, on portfolios that must all jump."""
        columns = {name: np.full(len(self.symbols), np.nan) for name in ("ckr_market_p", "ckr_sector_p")}
        # Not by bipower, which is near zero for a price that seldom moves.
        scaled = np.nan_to_num(
            ratio(self._standardized, np.sqrt(realized_variance(self._standardized))[:, None])
        )
        for scope, members, portfolios in self._portfolios():
            result = caporin_kolokolov_reno([scaled[rows].mean(axis=0) for rows in portfolios])
            columns["ckr_market_p" if scope == "market" else "ckr_sector_p"][members] = result.p_value
            # The random weights alone reject on a share alpha of days; those have no interval to report.
            if result.p_value < self.alpha and result.least_move > _LEAST_MOVE:
                moves, k = scaled[:, result.interval], int(np.flatnonzero(self._tested)[result.interval])
                direction = 1 if moves[members].sum() >= 0 else -1
                names, mean = drivers(self.symbols, self.returns[:, k], leaders(moves, members, direction))
                statistic, p_value, size = float(result.statistic), float(result.p_value), int(members.sum())
                self.found.append(Cojump(k, "ckr", scope, direction, statistic, p_value, names, mean, size))
        return columns

    def _portfolios(self) -> Iterator[tuple[str, Bools, list[Bools]]]:
        scopes = Scopes(self.sectors)
        sector = scopes.sector_of(self.symbols)
        by_sector = [sector == scope for scope in np.unique(sector[sector > 0])]
        for scope, name in enumerate(scopes.names):
            members = sector == scope if scope else np.ones(len(sector), bool)
            if scope == 0 and len(by_sector) >= _FEWEST_SECTORS:
                # Mixed portfolios would all move when one sector does.
                yield name, members, by_sector
            elif (size := int(members.sum())) >= 2:
                dealt = members.cumsum() % min(size, _PORTFOLIOS)
                yield name, members, [members & (dealt == hand) for hand in range(min(size, _PORTFOLIOS))]

    @cached_property
    def _tested(self) -> Bools:
        """The intervals outside an outage, but for the one whose return spans it."""
        moving = (self.returns != 0).sum(axis=0) > _OUTAGE_SHARE * len(self.returns)
        return moving & np.r_[True, moving[:-1]]

    @cached_property
    def _standardized(self) -> Floats:
        variance = np.diff(hours_of(self.session).elapsed) if self.learned is None else self.learned
        return (self.returns / np.sqrt(variance))[:, self._tested]


def _mean_of_others(returns: Floats) -> Floats:
    """For each ticker, the equal-weighted market without it: its own jump is then no co-jump."""
    return ratio(returns.sum(axis=0) - returns, len(returns) - 1)
