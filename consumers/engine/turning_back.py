"""What the runners share when they bring a state back from the future. Each stage has its own `turn_back`."""

from model_store.forecasting.coordinator import Coordinator
from model_store.forecasting.history import day_number
from stream.future import HOLIDAY_MINUTES


def turn_back_forecasts(coordinator: Coordinator, now: int) -> None:
    """Without a last date, the next close drops all later days, as it does after a warm start."""
    if coordinator.last_date and 1440 * day_number(coordinator.last_date) > now + HOLIDAY_MINUTES:
        coordinator.last_date = None


def turned_back(symbols: list[str]) -> str:
    more = f" and {len(symbols) - 8:,} more" if len(symbols) > 8 else ""
    who = f" Their tickers start anew: {', '.join(symbols[:8])}{more}." if symbols else ""
    return (
        "Bars with wrong timestamps had moved the market's time into the future, and all bars since were "
        f"dropped. Time is now set back.{who}"
    )
