"""All that `jaxprot_inference` uses of this package beyond its public names.

Each name loads on first use, so that a command's `--help` waits for neither JAX nor pandas.
"""

from typing import TYPE_CHECKING

from jaxprot._lazy import lazy_names as lazy_names

if TYPE_CHECKING:
    from jaxprot._extra import check_names as check_names
    from jaxprot._fields import ADDITION_FIELDS as ADDITION_FIELDS
    from jaxprot._fields import FIELDS as FIELDS
    from jaxprot._fields import FINITE as FINITE
    from jaxprot._fields import NOT_NEGATIVE as NOT_NEGATIVE
    from jaxprot._fields import Fields as Fields
    from jaxprot._fields import in_range as in_range
    from jaxprot._file_names import command_line as command_line
    from jaxprot._file_names import expanded as expanded
    from jaxprot._files import check_closed as check_closed
    from jaxprot._files import check_target as check_target
    from jaxprot._files import replace_together as replace_together
    from jaxprot._files import replacing as replacing
    from jaxprot._files import reserved as reserved
    from jaxprot._gradients.scored_run import simulate_with_scores as simulate_with_scores
    from jaxprot._notebook import as_html as as_html
    from jaxprot._params import check_range as check_range
    from jaxprot._params import from_values as from_values
    from jaxprot._params import values_of as values_of
    from jaxprot._probes import Feedback as Feedback
    from jaxprot._probes import feedback_of as feedback_of
    from jaxprot._probes import growth_rates as growth_rates
    from jaxprot._probes import sample_of as sample_of
    from jaxprot._progress import stage as stage
    from jaxprot._resources import usable_cores as usable_cores
    from jaxprot._spreadsheets import AUTHOR as AUTHOR
    from jaxprot._spreadsheets import as_csv as as_csv
    from jaxprot._spreadsheets import as_workbook as as_workbook
    from jaxprot._thread_settings import callers_settings as callers_settings
    from jaxprot._thread_settings import default_platform as default_platform
    from jaxprot._thread_settings import device_memory as device_memory
    from jaxprot._wording import counted as counted
    from jaxprot._wording import listed as listed
    from jaxprot._wording import option as option
    from jaxprot._wording import printable as printable
    from jaxprot._wording import table as table
    from jaxprot.cli._choosing import ALL_CELLS as ALL_CELLS
    from jaxprot.cli._choosing import ChoiceOptions as ChoiceOptions
    from jaxprot.cli._common import key_from as key_from
    from jaxprot.cli._common import show as show
    from jaxprot.cli._inspect_filopodia import check_plot as check_plot
    from jaxprot.cli._inspect_tracks import PROJECTION as PROJECTION
    from jaxprot.cli._reading import AS_NAMED as AS_NAMED
    from jaxprot.cli._reading import AS_SAVED as AS_SAVED
    from jaxprot.cli._reading import NO_FILOPODIA as NO_FILOPODIA
    from jaxprot.cli._reading import DesignOptions as DesignOptions
    from jaxprot.cli._reading import FilopodiaOptions as FilopodiaOptions
    from jaxprot.cli._reading import ReadOptions as ReadOptions
    from jaxprot.cli._reading import cue_from as cue_from
    from jaxprot.cli._reading import point_from as point_from
    from jaxprot.engine._additions import habits_of as habits_of
    from jaxprot.engine._arguments import whole_number as whole_number
    from jaxprot.engine._check_laws import names_used as names_used
    from jaxprot.engine._circle import cos as cos
    from jaxprot.engine._circle import sin as sin
    from jaxprot.engine._digests import laws_digest as laws_digest
    from jaxprot.engine._machine import apart as apart
    from jaxprot.engine._machine import as_one_kernel as as_one_kernel
    from jaxprot.engine._machine import stored as stored
    from jaxprot.engine._memory import Memory as Memory
    from jaxprot.engine._memory import motion as motion
    from jaxprot.engine._memory import moved_on as moved_on
    from jaxprot.engine._memory import normals as normals
    from jaxprot.engine._random import uniform as uniform
    from jaxprot.engine._random import words as words
    from jaxprot.engine._worker import aligned as aligned
    from jaxprot.plots._axes import as_in_the_movie as as_in_the_movie
    from jaxprot.plots._axes import literal as literal
    from jaxprot.plots._fonts import give_fonts as give_fonts
    from jaxprot.plots._rose import draw_rose as draw_rose
    from jaxprot.tracks._data.convert import in_units as in_units
    from jaxprot.tracks._data.filopodia import contents as contents
    from jaxprot.tracks._data.filopodia import in_time_unit as in_time_unit
    from jaxprot.tracks._data.filopodia import names_in as names_in
    from jaxprot.tracks._data.filopodia import with_times_multiplied as with_times_multiplied
    from jaxprot.tracks._data.ids import tidy as tidy
    from jaxprot.tracks._data.lags import movie_frames as movie_frames
    from jaxprot.tracks._data.subsets import left_out as left_out
    from jaxprot.tracks._data.subsets import with_points as with_points
    from jaxprot.tracks._data.tracks import checked as checked
    from jaxprot.tracks._data.units import UNKNOWN as UNKNOWN
    from jaxprot.tracks._data.units import shown as shown
    from jaxprot.tracks._quality.checks import immobile_tracks as immobile_tracks
    from jaxprot.tracks._quality.checks import quality_warnings as quality_warnings
    from jaxprot.tracks._quality.flagged import IMMOBILE as IMMOBILE
    from jaxprot.tracks._quality.grid import coordinate_grid as coordinate_grid
    from jaxprot.tracks._quality.markers import steadied as steadied
    from jaxprot.tracks._reading.designs.dishes import filopodia_in as filopodia_in
    from jaxprot.tracks._reading.designs.dishes import makeup as makeup
    from jaxprot.tracks._reading.designs.names import names_a_control as names_a_control
    from jaxprot.tracks._reading.experiment import read_design as read_design
    from jaxprot.tracks._reading.experiment import read_named as read_named
    from jaxprot.tracks._reading.filopodia.exports import title_of as title_of
    from jaxprot.tracks.statistics._filopodia import POOLED as POOLED
    from jaxprot.tracks.statistics._filopodia import Lives as Lives
    from jaxprot.tracks.statistics._filopodia import death_rate as death_rate
    from jaxprot.tracks.statistics._filopodia import lives_of as lives_of
    from jaxprot.tracks.statistics._filopodia import mean_counts as mean_counts
    from jaxprot.tracks.statistics._filopodia import survival as survival

__getattr__, __dir__ = lazy_names(
    "jaxprot",
    {
        "ADDITION_FIELDS": "_fields",
        "ALL_CELLS": "cli._choosing",
        "AS_NAMED": "cli._reading",
        "AS_SAVED": "cli._reading",
        "AUTHOR": "_spreadsheets",
        "ChoiceOptions": "cli._choosing",
        "DesignOptions": "cli._reading",
        "FIELDS": "_fields",
        "FINITE": "_fields",
        "Feedback": "_probes",
        "Fields": "_fields",
        "FilopodiaOptions": "cli._reading",
        "IMMOBILE": "tracks._quality.flagged",
        "Lives": "tracks.statistics._filopodia",
        "Memory": "engine._memory",
        "NOT_NEGATIVE": "_fields",
        "NO_FILOPODIA": "cli._reading",
        "POOLED": "tracks.statistics._filopodia",
        "PROJECTION": "cli._inspect_tracks",
        "ReadOptions": "cli._reading",
        "UNKNOWN": "tracks._data.units",
        "aligned": "engine._worker",
        "apart": "engine._machine",
        "as_csv": "_spreadsheets",
        "as_html": "_notebook",
        "as_in_the_movie": "plots._axes",
        "as_one_kernel": "engine._machine",
        "as_workbook": "_spreadsheets",
        "callers_settings": "_thread_settings",
        "check_closed": "_files",
        "check_names": "_extra",
        "check_plot": "cli._inspect_filopodia",
        "check_range": "_params",
        "check_target": "_files",
        "checked": "tracks._data.tracks",
        "command_line": "_file_names",
        "contents": "tracks._data.filopodia",
        "coordinate_grid": "tracks._quality.grid",
        "cos": "engine._circle",
        "counted": "_wording",
        "cue_from": "cli._reading",
        "death_rate": "tracks.statistics._filopodia",
        "default_platform": "_thread_settings",
        "device_memory": "_thread_settings",
        "draw_rose": "plots._rose",
        "expanded": "_file_names",
        "feedback_of": "_probes",
        "filopodia_in": "tracks._reading.designs.dishes",
        "from_values": "_params",
        "give_fonts": "plots._fonts",
        "growth_rates": "_probes",
        "habits_of": "engine._additions",
        "immobile_tracks": "tracks._quality.checks",
        "in_range": "_fields",
        "in_time_unit": "tracks._data.filopodia",
        "in_units": "tracks._data.convert",
        "key_from": "cli._common",
        "laws_digest": "engine._digests",
        "left_out": "tracks._data.subsets",
        "listed": "_wording",
        "literal": "plots._axes",
        "lives_of": "tracks.statistics._filopodia",
        "makeup": "tracks._reading.designs.dishes",
        "mean_counts": "tracks.statistics._filopodia",
        "motion": "engine._memory",
        "moved_on": "engine._memory",
        "movie_frames": "tracks._data.lags",
        "names_a_control": "tracks._reading.designs.names",
        "names_in": "tracks._data.filopodia",
        "names_used": "engine._check_laws",
        "normals": "engine._memory",
        "option": "_wording",
        "point_from": "cli._reading",
        "printable": "_wording",
        "quality_warnings": "tracks._quality.checks",
        "read_design": "tracks._reading.experiment",
        "read_named": "tracks._reading.experiment",
        "replace_together": "_files",
        "replacing": "_files",
        "reserved": "_files",
        "sample_of": "_probes",
        "show": "cli._common",
        "shown": "tracks._data.units",
        "simulate_with_scores": "_gradients.scored_run",
        "sin": "engine._circle",
        "stage": "_progress",
        "steadied": "tracks._quality.markers",
        "stored": "engine._machine",
        "survival": "tracks.statistics._filopodia",
        "table": "_wording",
        "tidy": "tracks._data.ids",
        "title_of": "tracks._reading.filopodia.exports",
        "uniform": "engine._random",
        "usable_cores": "_resources",
        "values_of": "_params",
        "whole_number": "engine._arguments",
        "with_points": "tracks._data.subsets",
        "with_times_multiplied": "tracks._data.filopodia",
        "words": "engine._random",
    },
)
