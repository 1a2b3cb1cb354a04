"""TrackMate's two XML formats: the simple list of tracks, and the model that Fiji loads."""

import re
from pathlib import Path
from typing import TextIO
from xml.sax.saxutils import quoteattr

import numpy as np

from jaxprot._version import __version__
from jaxprot._wording import quoted
from jaxprot.tracks._data.ragged import at_start, owners
from jaxprot.tracks._data.tracks import Tracks
from jaxprot.tracks._data.version import FORMAT_VERSION

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_OURS = f'from="jaxprot {__version__}" jaxprotFormatVersion="{FORMAT_VERSION}"'

# TrackMate's reader looks every attribute up in these declarations: its dimension, or None for
# a whole number.
_FEATURES: dict[str, dict[str, str | None]] = {
    "Spot": {
        "QUALITY": "QUALITY",
        "POSITION_X": "POSITION",
        "POSITION_Y": "POSITION",
        "POSITION_Z": "POSITION",
        "POSITION_T": "TIME",
        "FRAME": None,
        "RADIUS": "LENGTH",
        "VISIBILITY": None,
    },
    "Edge": {"SPOT_SOURCE_ID": None, "SPOT_TARGET_ID": None, "LINK_COST": "COST"},
    "Track": {"TRACK_INDEX": None, "TRACK_ID": None},
}
_IMAGE_PIXELS = 512


def _attribute(text: str) -> str:
    if _NOT_XML.search(text):
        raise ValueError(f"XML cannot hold the control characters of {quoted(text)}; use .parquet.")
    return quoteattr(text)


def _movie_frames(tracks: Tracks, most: int) -> np.ndarray:
    """Each point's frame, counted from time 0 if that stays below `most`, else from the first."""
    starts = at_start(tracks.times, tracks.offsets)
    fits = starts.min() >= 0 and tracks.times.max() / tracks.frame_interval < most
    origin = 0.0 if fits else starts.min()
    return np.rint((starts - origin) / tracks.frame_interval).astype(np.int64) + tracks.frames


def _z_texts(tracks: Tracks, points: slice | np.ndarray) -> np.ndarray:
    """Java reads a missing value only if it is spelled NaN."""
    z = np.zeros_like(tracks.times[points]) if tracks.z is None else tracks.z[points]
    return np.array([repr(one).replace("nan", "NaN") for one in z.tolist()], object)


def write_tracks_xml(tracks: Tracks, path: Path) -> None:
    """What TrackMate's "Export tracks to XML file" writes."""
    interval = float(tracks.frame_interval)
    # TrackMate reads t as a 32-bit frame number, which a clock such as Unix time would overflow.
    frames = _movie_frames(tracks, 2**31 - 1)
    on_grid = np.array_equal(frames * interval, tracks.times)
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(
            f'{_DECLARATION}<Tracks nTracks="{len(tracks)}" '
            f'spaceUnits={_attribute(tracks.space_unit)} frameInterval="{interval!r}" '
            f"timeUnits={_attribute(tracks.time_unit)} {_OURS}>\n"
        )
        for name, start, end in zip(tracks.ids, tracks.offsets, tracks.offsets[1:], strict=False):
            file.write(f'  <particle nSpots="{end - start}" name={_attribute(name)}>\n')
            own = slice(start, end)
            columns = (
                frames[own],
                tracks.times[own],
                *tracks.positions[own].T,
                _z_texts(tracks, own),
            )
            for frame, time, x, y, z in zip(*(column.tolist() for column in columns), strict=True):
                stamp = "" if on_grid else f' time="{time!r}"'
                file.write(f'    <detection t="{frame}" x="{x!r}" y="{y!r}" z="{z}"{stamp} />\n')
            file.write("  </particle>\n")
        file.write("</Tracks>\n")


def write_model_xml(tracks: Tracks, path: Path) -> None:
    """What TrackMate's "Save" writes, and "Load a TrackMate file" opens."""
    # Fiji draws a blank image for every frame from 0.
    frames = _movie_frames(tracks, 10_000)
    if frames.max() >= 2**31 - 1:
        raise ValueError("The tracks span more frames than TrackMate can count; use .parquet.")
    pixel = float(np.abs(tracks.positions).max()) / _IMAGE_PIXELS or 1.0
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.write(
            f'{_DECLARATION}<TrackMate version="7.0.0" {_OURS}>\n'
            f"<Model spatialunits={_attribute(tracks.space_unit)} "
            f"timeunits={_attribute(tracks.time_unit)}>\n"
        )
        _declare_features(file)
        _write_spots(file, tracks, frames, radius=3 * pixel)
        _write_edges(file, tracks)
        file.write("</Model>\n")
        _write_settings(file, pixel, int(frames.max()) + 1, float(tracks.frame_interval))
        file.write('<GUIState state="ConfigureViews" />\n<DisplaySettings />\n</TrackMate>\n')


def _declare_features(file: TextIO) -> None:
    file.write("<FeatureDeclarations>\n")
    for kind, features in _FEATURES.items():
        file.write(f"  <{kind}Features>\n")
        for feature, dimension in features.items():
            name = feature.replace("_", " ").capitalize()
            file.write(
                f'    <Feature feature="{feature}" name="{name}" shortname="{name}" '
                f'dimension="{dimension or "NONE"}" isint="{str(not dimension).lower()}" />\n'
            )
        file.write(f"  </{kind}Features>\n")
    file.write("</FeatureDeclarations>\n")


def _write_spots(file: TextIO, tracks: Tracks, frames: np.ndarray, radius: float) -> None:
    """Each spot is named after its track, since TrackMate has no tracks of one point."""
    names, owner = [_attribute(name) for name in tracks.ids], owners(tracks.offsets)
    order = np.argsort(frames, kind="stable")
    file.write(f'<AllSpots nspots="{tracks.n_points}">\n')
    for spots in np.split(order, np.flatnonzero(np.diff(frames[order])) + 1):
        frame = frames[spots[0]]
        file.write(f'  <SpotsInFrame frame="{frame}">\n')
        columns = (
            spots,
            owner[spots],
            tracks.times[spots],
            *tracks.positions[spots].T,
            _z_texts(tracks, spots),
        )
        for spot, track, time, x, y, z in zip(*(one.tolist() for one in columns), strict=True):
            file.write(
                f'    <Spot ID="{spot}" name={names[track]} QUALITY="1.0" POSITION_X="{x!r}" '
                f'POSITION_Y="{y!r}" POSITION_Z="{z}" POSITION_T="{time!r}" FRAME="{frame}" '
                f'RADIUS="{radius!r}" VISIBILITY="1" />\n'
            )
        file.write("  </SpotsInFrame>\n")
    file.write("</AllSpots>\n")


def _write_edges(file: TextIO, tracks: Tracks) -> None:
    linked = np.flatnonzero(tracks.lengths > 1).tolist()
    file.write("<AllTracks>\n")
    for index, track in enumerate(linked):
        name = _attribute(tracks.ids[track])
        file.write(f'  <Track name={name} TRACK_ID="{track}" TRACK_INDEX="{index}">\n')
        file.writelines(
            f'    <Edge SPOT_SOURCE_ID="{spot}" SPOT_TARGET_ID="{spot + 1}" LINK_COST="0.0" />\n'
            for spot in range(tracks.offsets[track], tracks.offsets[track + 1] - 1)
        )
        file.write("  </Track>\n")
    file.write("</AllTracks>\n<FilteredTracks>\n")
    file.writelines(f'  <TrackID TRACK_ID="{track}" />\n' for track in linked)
    file.write("</FilteredTracks>\n")


def _write_settings(file: TextIO, pixel: float, frames: int, interval: float) -> None:
    last = _IMAGE_PIXELS - 1
    file.write(
        "<Settings>\n"
        f'  <ImageData filename="" folder="" width="{_IMAGE_PIXELS}" height="{_IMAGE_PIXELS}" '
        f'nslices="1" nframes="{frames}" pixelwidth="{pixel!r}" pixelheight="{pixel!r}" '
        f'voxeldepth="1.0" timeinterval="{interval!r}" />\n'
        f'  <BasicSettings xstart="0" xend="{last}" ystart="0" yend="{last}" zstart="0" zend="0" '
        f'tstart="0" tend="{frames - 1}" />\n'
        f'  <DetectorSettings DETECTOR_NAME="MANUAL_DETECTOR" RADIUS="{3 * pixel!r}" />\n'
        '  <InitialSpotFilter feature="QUALITY" value="0.0" isabove="true" />\n'
        "  <SpotFilterCollection />\n"
        '  <TrackerSettings TRACKER_NAME="MANUAL_TRACKER" />\n'
        "  <TrackFilterCollection />\n"
        "  <AnalyzerCollection>\n"
        "    <SpotAnalyzers />\n"
        '    <EdgeAnalyzers><Analyzer key="Edge target" /></EdgeAnalyzers>\n'
        '    <TrackAnalyzers><Analyzer key="Track index" /></TrackAnalyzers>\n'
        "  </AnalyzerCollection>\n"
        "</Settings>\n"
    )
