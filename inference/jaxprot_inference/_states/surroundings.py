"""What a track looks like around each of its points, in terms that no rotation changes."""

from typing import NamedTuple

import numpy as np

# So many links on either side are seen one by one, and these spans as a whole.
_NEAR, _SPANS = 6, (3, 12, 48, 100_000)
_SHORT = 0.03


class Points(NamedTuple):
    """Tracks laid end to end, in frames and mean steps."""

    places: np.ndarray  # x + iy
    frames: np.ndarray
    tracks: np.ndarray  # which each point belongs to, in rising order

    @property
    def linked(self) -> np.ndarray:
        """Whether a point has one before it."""
        return np.diff(self.tracks, prepend=-1) == 0


class Surroundings(NamedTuple):
    features: np.ndarray  # (points, features)
    vectors: np.ndarray  # (points, vectors, 2): a velocity is some blend of these,
    guess: np.ndarray  # (points, 2): added to the mean of the two nearest links
    size: np.ndarray  # of the links nearby


def surroundings(points: Points, cue: float | None, rows: np.ndarray) -> Surroundings:
    """Of the points at these `rows`."""
    (places, frames, tracks), linked = points, points.linked
    waits = np.where(linked, np.diff(frames, prepend=0), 1)
    links = np.where(linked, np.diff(places, prepend=0), 0) / waits
    first, end = (np.searchsorted(tracks, tracks[rows], side) for side in ("left", "right"))

    def means(values: np.ndarray, span: int) -> tuple[np.ndarray, np.ndarray]:
        totals = np.append(0, np.cumsum(values))
        low, high = np.maximum(rows - span, first) + 1, np.minimum(rows + span + 1, end)
        return (totals[high] - totals[low]) / np.maximum(high - low, 1), high - low

    # A wrong link would swamp a mean, so long ones are shortened.
    size = means(np.sqrt(abs(links)), _SPANS[1])[0] ** 2 + _SHORT
    near = rows[:, None] + np.arange(1 - _NEAR, 1 + _NEAR)
    known = (near > first[:, None]) & (near < end[:, None])
    near = near.clip(0, len(links) - 1)
    own = links[near] * known
    tamed = own / np.hypot(1, abs(own) / (4 * size[:, None]))
    guess = tamed[:, _NEAR - 1 : _NEAR + 1].sum(axis=1) / known[:, _NEAR - 1 : _NEAR + 1].sum(
        axis=1
    ).clip(1)
    ahead = _direction(tamed[:, _NEAR - 2 : _NEAR + 2].sum(axis=1))[:, None]
    turned = _direction(own) * ahead.conj()
    vectors, columns = [tamed], [known, np.log(waits[near]) * known, turned.real, abs(turned.imag)]
    columns += [np.log(abs(own) + _SHORT), np.log(abs(own[:, 1:] + own[:, :-1]) + _SHORT)]
    columns += [(turned[:, 1:] * turned[:, :-1].conj()).real]
    for span in _SPANS:
        (velocity, count), root = means(links, span), means(np.sqrt(abs(links)), span)[0]
        vectors.append(velocity / np.hypot(1, abs(velocity) / (4 * size)))
        columns += [np.log(root**2 + _SHORT), np.log(abs(velocity) + _SHORT), np.log1p(count) / 2]
        columns.append((_direction(velocity) * ahead[:, 0].conj()).real)
    towards = 0 if cue is None else np.exp(1j * cue)
    blend = np.column_stack([*vectors, towards * size])
    features = np.column_stack([*columns, (ahead * np.conj(towards)).real])
    arrays = (
        features,
        np.stack([blend.real, blend.imag], -1),
        np.column_stack([guess.real, guess.imag]),
        size,
    )
    return Surroundings._make(each.astype(np.float32) for each in arrays)


def _direction(moves: np.ndarray) -> np.ndarray:
    return moves / np.hypot(abs(moves), _SHORT)
