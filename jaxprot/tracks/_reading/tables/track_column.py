"""Whether the column that is headed like the tracks' really joins each cell's points."""

import numpy as np

from jaxprot._wording import option, quoted
from jaxprot.tracks._reading.points import NoTracksError
from jaxprot.tracks._reading.tables.headings import names_tracks
from jaxprot.tracks._reading.tables.identity import spare_labels
from jaxprot.tracks._reading.tables.labels import Labels, combine
from jaxprot.tracks._reading.tables.reused_ids import Rows, needed_groups
from jaxprot.tracks._reading.tables.roles import Roles

# The headings of columns that often only number the objects of each frame.
_NUMBERINGS = ("objectid", "object", "label", "name")


def truer_column(roles: Roles, ids: Labels, rows: Rows) -> int | None:
    """If these ids number the points, or each frame's objects, a column that makes paths."""
    if not _is_in_doubt(roles) or "parent" in roles.columns:
        return None
    if rows.joined_share(ids[1]) > 0.5 and not (rows.are_mixed(ids[1]) or rows.leap(ids[1])):
        return None
    spare = spare_labels(roles)
    groups = {str(at): spare[at] for at in roles.groups if at in spare}
    found = {}
    for index, own in spare.items():
        others = {name: group for name, group in groups.items() if name != str(index)}
        joint = combine([*(others[name] for name in needed_groups(others, own, rows)), own])
        if rows.makes_paths(joint) and not (rows.are_mixed(joint[1]) or rows.leap(joint[1])):
            steps = rows.steps(joint[1])
            # Where it only tells apart cells that share an id, the ids are sound.
            if np.mean(ids[1][steps.before] != ids[1][steps.after]) > 0.02:
                found[index] = len(steps.before)
    if not found:
        return None
    best, names = max(found, key=found.__getitem__), roles.table.names
    roles.table.notes.append(
        f"Took {quoted(roles.table.caption(best))} for the track id, since its rows make paths and "
        f"those of {quoted(names[roles.track[0]])} do not. Choose with {option('track_column')}."
    )
    return best


def check_paths(roles: Roles, track: np.ndarray, rows: Rows) -> None:
    """Refuse, or remark on, a column that was guessed and may not be the tracks'."""
    if not _is_in_doubt(roles):
        return
    name, choose = quoted(roles.table.names[roles.track[0]]), option("track_column")
    numbering, leaps = roles.words[roles.track[0]] in _NUMBERINGS, rows.leap(track)
    leaping = f"From frame to frame the rows of one {name} are as far apart as different cells"
    if numbering and leaps:
        raise NoTracksError(
            f"It holds positions but no tracks. {leaping}, so that only numbers each frame's "
            f"objects. Export it after tracking, or name the column of tracks with {choose}."
        )
    if leaps:
        roles.table.notes.append(f"{leaping}. If it is not the track id, choose with {choose}.")
    elif numbering:
        roles.table.notes.append(
            f"Took {name} for the track id. If it only numbers the objects of each frame, choose "
            f"with {choose}."
        )


def _is_in_doubt(roles: Roles) -> bool:
    guessed = len(roles.track) == 1 and not roles.named("track_column")
    return guessed and not names_tracks(roles.words[roles.track[0]])
