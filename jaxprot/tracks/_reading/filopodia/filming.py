"""How filopodia were filmed, as their times show it: the frames, and the movie's ends."""

import numpy as np
import pandas as pd

_VALUES, _MOST_PERIODS, _REGULAR = 60, 500, 0.93
_ROUNDING, _MANY = 0.06, 12
# A movie's end is lent to a cell whose chance of having had no filopodia until then is above 1%,
# if a quarter as many cells have filopodia at that end as would at any moment.
_SURPRISE, _SHARED_BY = 4.6, 0.25


def frame_interval_of(durations: np.ndarray) -> float:
    """The widest even spacing that these lie on, allowing for rounding; 0 if there is none."""
    values = np.unique(durations.round(9))[:_VALUES]
    if len(values) < 2:
        return float(values.max(initial=0))
    values, periods = values - values[0], np.arange(0.9, _MOST_PERIODS, 0.03)
    agreement = abs(np.exp(2j * np.pi * np.outer(periods, values / values[-1])).mean(axis=1))
    # A few times would lie near some spacing by chance.
    tolerance = _ROUNDING * min(1, len(durations) / _MANY) ** 2
    for number in periods[agreement > _REGULAR]:
        frames = np.rint(values / values[-1] * number)
        interval, start = np.polyfit(frames, values, 1)
        if np.std(values - start - interval * frames) < tolerance * interval:
            return float(f"{interval:.9g}")
    return 0.0


def with_filming_of_lifetimes(rows: pd.DataFrame) -> pd.DataFrame:
    whole = rows.lifetime[~rows.censored].to_numpy()
    return rows.assign(interval=frame_interval_of(whole), shortest=whole.min() if len(whole) else 0)


def with_filming_of_histories(rows: pd.DataFrame) -> pd.DataFrame:
    """A start or an end that is missing is the movie's own."""
    rows = rows.reset_index(drop=True)
    by_cell = rows.groupby("cell")[["t_start", "t_end"]]
    first, last = by_cell.transform("min").min(axis=1), by_cell.transform("max").max(axis=1)
    rows = rows.assign(t_start=rows.t_start.fillna(first), t_end=rows.t_end.fillna(last))
    durations = rows.t_end - rows.t_start
    waits = rows.sort_values("t_start").groupby("cell").t_start.diff().dropna()
    inside = (rows.t_start > first) & (rows.t_end < last)
    interval = frame_interval_of(np.concatenate([durations[inside], waits]))

    cells = rows.cell
    rarity, births = _when_empty(rows, (last - first + interval).clip(lower=1e-300), interval)

    def of_movie(own: pd.Series, common: float) -> pd.Series:
        shared = (own == common).groupby(cells).first()
        plausible = rarity + births * abs(own - common) < _SURPRISE
        expected = -np.expm1(-rarity.groupby(cells).first()).sum()
        return own.mask(plausible & (shared.sum() > max(1, _SHARED_BY * expected)), common)

    first, last = of_movie(first, first.min()), of_movie(last, last.max())
    whole = durations[(rows.t_start > first) & (rows.t_end < last)]
    shortest = whole.min() if len(whole) else 0.0
    return rows.assign(movie_start=first, movie_end=last, interval=interval, shortest=shortest)


def _when_empty(
    rows: pd.DataFrame, span: pd.Series, interval: float
) -> tuple[pd.Series, pd.Series]:
    """Minus the log chance that each row's cell has no filopodia, and its rate of births then.

    Filopodia come in bursts, so a cell's own empty spells say more of this than its means do.
    """

    def total(values: pd.Series) -> pd.Series:
        return values.groupby(rows.cell).transform("sum")

    in_turn = rows.sort_values("t_start")
    gone = in_turn.groupby("cell").t_end.cummax().groupby(in_turn.cell).shift()
    waits = rows.t_start - gone.reindex(rows.index) - interval
    spells = waits > interval / 2
    empty, count = total(waits.where(spells, 0)), total(rows.t_end - rows.t_start + interval) / span
    rarity = np.minimum(count, -np.log((empty / span).clip(lower=1e-300)))
    # A cell with few spells is taken to have one more of the usual length.
    between_births = (span / rows.cell.map(rows.cell.value_counts())).median()
    usual = (waits[spells].sum() + between_births) / (spells.sum() + 1)
    return rarity, (total(spells) + 1) / (empty + usual)
