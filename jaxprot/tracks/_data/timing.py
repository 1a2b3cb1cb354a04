"""From time stamps to a frame interval and whole frames."""

import numpy as np

from jaxprot._wording import counted, option
from jaxprot.tracks._data.ragged import at_start, within

MAX_FRAMES = 2**60


def estimate_interval(
    times: np.ndarray, offsets: np.ndarray, frames: np.ndarray | None = None
) -> float | None:
    """The time between frames, from every step; None if no track has two points."""
    steps = np.diff(times)[within(offsets)]
    if not steps.size:
        return None
    if frames is None:
        counts = np.rint(steps / _shortest_usual_step(steps))
    else:
        counts = np.diff(frames)[within(offsets)]
    # The phase of a long gap says nothing when the guess is only near the interval.
    short = (counts >= 1) & (counts <= max(3, counts.min()))
    single = steps[short] / counts[short]
    middle = float(np.median(single))
    blur = 4 * float(np.spacing(np.quantile(np.abs(times), 0.9, method="lower") + middle))
    if np.mean(np.abs(single - middle) <= blur) > 0.9:
        return _plainest(middle, blur)
    # Jitter cancels from one step to the next, so a total is far steadier than a median.
    mean = float(steps[short].sum() / counts[short].sum())
    return _plainest(mean, 1e-7 * mean)


def frame_stride(numbers: np.ndarray, offsets: np.ndarray) -> float | None:
    """The spacing of frame numbers, which have no jitter; None if they are not whole."""
    steps = np.diff(numbers)[within(offsets)]
    if not steps.size or np.any(steps % 1 != 0) or steps.max() >= MAX_FRAMES:
        return None
    return float(np.gcd.reduce(steps.astype(np.int64)))


def _shortest_usual_step(steps: np.ndarray) -> float:
    """The median step, or a whole fraction of it if most steps span missing frames."""
    guess = float(np.quantile(steps, 0.5, method="lower"))
    lower = steps
    while (lower := lower[lower < 0.8 * guess]).size:
        candidate = float(np.quantile(lower, 0.5, method="lower"))
        ratio = steps[steps < 4 * guess] / candidate
        misfit = np.abs(ratio - np.rint(ratio))[ratio > 0.8]
        common = lower.size >= 0.05 * steps.size
        exact = guess < 12.5 * candidate and misfit.max() < 1e-6
        if guess < 1.4 * candidate or not (exact or (common and np.quantile(misfit, 0.9) < 0.25)):
            break
        guess = candidate
    # Steps of two and three frames alone still show the interval, if the clock is exact.
    halves = 2 * steps / guess
    if np.abs(halves - np.rint(halves)).max() < 1e-6 and np.mean(np.rint(halves) % 2) > 0.2:
        return guess / 2
    return guess


def _plainest(value: float, tolerance: float) -> float:
    """The decimal of fewest digits within `tolerance` of `value`."""
    tolerance = min(tolerance, 1e-4 * value)
    candidates = (float(f"{value:.{digits}g}") for digits in range(1, 18))
    return next(plain for plain in candidates if abs(plain - value) <= tolerance)


def count_frames(times: np.ndarray, offsets: np.ndarray, interval: float) -> np.ndarray:
    """Each point's frame, from its track's first; every step is rounded by itself."""
    steps = np.zeros(len(times))
    steps[1:] = np.maximum(np.rint(np.diff(times) / interval), 1)
    steps[offsets[:-1]] = 0
    if not steps.sum() < MAX_FRAMES:
        raise ValueError(
            f"The times reach {np.abs(times).max():g}, which is more than {MAX_FRAMES:.0e} frames "
            f"of {interval:g}. Correct the stray value, or choose {option('time_column')}."
        )
    frames = np.cumsum(steps.astype(np.int64))
    return frames - at_start(frames, offsets)


def unevenness(
    times: np.ndarray, offsets: np.ndarray, frames: np.ndarray, interval: float
) -> list[str]:
    """A note, if whole frames describe the times badly."""
    uneven = np.abs(np.diff(times) / interval - np.diff(frames))[within(offsets)] > 0.3
    if not uneven.any():
        return []
    return [
        f"The times are uneven: {counted(int(uneven.sum()), 'step')} of {uneven.size:,} missed a "
        f"whole number of frames of {interval:g} by more than 30% of a frame. Each counts as the "
        "nearest whole number, at least 1."
    ]


def widen(times: np.ndarray) -> np.ndarray:
    """Times as float64, a float32 becoming the decimal that it stands for."""
    if times.dtype != np.float32:
        return times.astype(np.float64)
    values, places = np.unique(times, return_inverse=True)
    exact = values.astype(str).astype(np.float64)
    # A float32 product such as 7 * 0.1 lands one spacing away from its decimal.
    short = np.char.mod("%.6g", values).astype(np.float64)
    near = np.abs(short - values) <= 1.5 * np.spacing(np.abs(values))
    plain = np.where(near, short, exact)
    if np.any(np.diff(plain) <= 0):
        plain = exact
    return plain[places].reshape(times.shape)
