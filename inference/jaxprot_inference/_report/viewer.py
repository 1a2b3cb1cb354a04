"""What the viewer in a page, and a movie, show of a dish."""

import base64
import itertools
from typing import Any, NamedTuple

import numpy as np

from jaxprot import Tracks
from jaxprot._plumbing import shown
from jaxprot_inference._kinds.kinds import OwnCells
from jaxprot_inference._report.colours import condition_colours
from jaxprot_inference._results.data import Data
from jaxprot_inference._results.names import plain_name
from jaxprot_inference._results.records import (
    ComparisonFindings,
    Evidence,
    FitFindings,
    Kind,
    Sources,
)
from jaxprot_inference._summaries.film import Film, film_of

# None of these is a condition's colour.
UNKNOWN, _RUNNING, _WANDERING = "#b6bcc3", "#c51b7d", "#4d9221"
_KIND_COLOURS = ("#5e3c99", "#e6ab02", "#01665e", "#a50026")
# From the slowest to the fastest.
SPEED_COLOURS = ("#440154", "#3b528b", "#21918c", "#5ec962", "#d9b300")
_STEPS = 2**16 - 1


class Colouring(NamedTuple):
    legend: dict[str, str]  # each label's colour
    points: np.ndarray  # each point's place in that


class Scene(NamedTuple):
    name: str
    film: Film
    data: Data
    colourings: dict[str, Colouring]  # the first is the default
    facts: dict[str, list[str]]  # by title, for each of the film's tracks


def scenes_of_comparison(findings: ComparisonFindings, sources: Sources | None) -> list[Scene]:
    if sources is None or not sources.films:
        return []
    colours, found = condition_colours(findings), []
    edges = _speed_edges([dish.measures["track_speed"] for dish in sources.dishes])
    for at, (name, (condition, _, dish)) in enumerate(
        zip(findings.by_name, findings.dishes, strict=True)
    ):
        film, cells, unit = sources.films[at], sources.dishes[at], dish.values["track_speed"].unit
        own, kinds = sources.own and sources.own[at], findings.conditions[condition].kinds
        colourings = _by_kind(film, own or None, kinds) | {
            "state": _by_state(film),
            "speed": _by_speed(film, cells.measures["track_speed"], edges, unit),
            "condition": Colouring({condition: colours[condition]}, np.zeros_like(film.states)),
        }
        facts = {
            plain_name(one): _written(values[film.tracks], dish.values[one].unit)
            for one, values in cells.measures.items()
            if one in ("track_speed", "track_directness", "forward_index")
        }
        found.append(Scene(name, film, dish.data, colourings, facts))
    return found


def scenes_of_fit(findings: FitFindings, evidence: Evidence) -> list[Scene]:
    film, own = evidence.film, evidence.cells
    if film is None or own is None or findings.derived is None:
        return []
    unit = findings.derived["speed"].unit
    colourings = _by_kind(film, own, findings.kinds) | {
        "state": _by_state(film),
        "speed": _by_speed(film, own.speed, _speed_edges([own.speed]), unit),
    }
    facts = {
        "speed": _written(own.speed[film.tracks], unit),
        "persistence of direction": _written(own.persistence[film.tracks], ""),
    }
    return [Scene("", film, findings.data, colourings, facts)]


def scene_of_states(tracks: Tracks, polarised: np.ndarray) -> Scene:
    """From a fit's probability, at each point, that the cell is in a polarised run."""
    film, units = film_of(tracks, in_runs=polarised), (tracks.time_unit, tracks.space_unit)
    data = Data(len(tracks), tracks.n_points, tracks.frame_interval, *units, None, [])
    return Scene("", film, data, {"state": _by_state(film, ("not polarised", "polarised"))}, {})


def _by_state(film: Film, names: tuple[str, str] = ("wandering", "running")) -> Colouring:
    legend = {names[1]: _RUNNING, names[0]: _WANDERING, "not known": UNKNOWN}
    return Colouring(legend, 1 - film.states)


def _by_kind(film: Film, own: OwnCells | None, kinds: list[Kind] | None) -> dict[str, Colouring]:
    """Each cell has its likeliest. Only a fitted model finds kinds."""
    if own is None or not kinds:
        return {}
    legend = {
        "one kind" if not kinds[1:] else k.name: c
        for k, c in zip(kinds, itertools.cycle(_KIND_COLOURS))
    }
    known = np.isfinite(own.kinds).all(axis=1) & ~(own.immobile > 0.5)
    places = np.where(known, np.nan_to_num(own.kinds).argmax(axis=1), len(legend))
    return {"kind": _of_tracks(film, legend | {"immobile, or not known": UNKNOWN}, places)}


def _speed_edges(dishes: list[np.ndarray]) -> np.ndarray:
    """They divide all the cells into classes of equal size."""
    speeds = np.concatenate(dishes)
    levels = np.linspace(0, 1, len(SPEED_COLOURS) + 1)[1:-1]
    edges = np.quantile(np.append(speeds[np.isfinite(speeds)], 0), levels)
    return np.unique([float(f"{edge:.2g}") for edge in edges])


def _by_speed(film: Film, speeds: np.ndarray, edges: np.ndarray, unit: str) -> Colouring:
    between = (f"{low:g} to {high:g}" for low, high in itertools.pairwise(edges))
    labels = [f"under {edges[0]:g}", *between, f"over {edges[-1]:g} {unit}"]
    legend = dict(zip(labels, SPEED_COLOURS, strict=False)) | {"not known": UNKNOWN}
    return _of_tracks(
        film, legend, np.where(np.isnan(speeds), len(labels), np.digitize(speeds, edges))
    )


def _of_tracks(film: Film, legend: dict[str, str], places: np.ndarray) -> Colouring:
    return Colouring(legend, np.repeat(places[film.tracks], np.diff(film.offsets)))


def _written(values: np.ndarray, unit: str) -> list[str]:
    unit = f" {unit}".removesuffix(" dimensionless").rstrip()
    return [f"{one:.3g}{unit}" if np.isfinite(one) else "not known" for one in values.tolist()]


def default_colouring(scene: Scene) -> str:
    """Kinds are worth seeing first only if there are several."""
    return next(name for name, own in scene.colourings.items() if "one kind" not in own.legend)


def for_the_page(scene: Scene) -> dict[str, Any]:
    """As viewer.js reads it: positions in 16 bits, and a colouring by tracks where that will do."""
    film = scene.film
    corner = film.positions.min(axis=0) if len(film.positions) else np.zeros(2)
    step = float((film.positions - corner).max(initial=0)) / _STEPS or 1.0

    def packed(values: np.ndarray, kind: str) -> str:
        return base64.b64encode(np.ascontiguousarray(values, kind).tobytes()).decode()

    return {
        "name": scene.name,
        "ids": film.ids,
        "total": scene.data.tracks,
        "offsets": film.offsets.tolist(),
        "times": [float(f"{time:.10g}") for time in film.times.tolist()],
        "frames": packed(film.frames, "<u2"),
        "positions": packed(np.rint((film.positions - corner) / step), "<u2"),
        "step": step,
        "timeUnit": shown(scene.data.time_unit, "time"),
        "spaceUnit": shown(scene.data.space_unit, "length"),
        "colouring": default_colouring(scene),
        "colourings": [
            {
                "name": name,
                "legend": list(own.legend.items()),
                "byPoint": name == "state",
                "places": packed(
                    own.points[slice(None) if name == "state" else film.offsets[:-1]], "u1"
                ),
            }
            for name, own in scene.colourings.items()
        ],
        "facts": list(scene.facts.items()),
    }
