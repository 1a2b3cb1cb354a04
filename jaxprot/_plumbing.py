"""All that `jaxprot_inference` uses of this package beyond its public names.

Each name loads on first use, so that a command's `--help` waits for neither JAX nor pandas.
"""

from typing import TYPE_CHECKING

from jaxprot._lazy import lazy_names as lazy_names

if TYPE_CHECKING:
    from jaxprot._fields import ADDITION_FIELDS as ADDITION_FIELDS
    from jaxprot._fields import FIELDS as FIELDS
    from jaxprot._fields import Fields as Fields
    from jaxprot._fields import in_range as in_range
    from jaxprot._files import replacing as replacing
    from jaxprot._files import reserved as reserved
    from jaxprot._gradients.scored_run import simulate_with_scores as simulate_with_scores
    from jaxprot._notebook import as_html as as_html
    from jaxprot._params import check_range as check_range
    from jaxprot._progress import stage as stage
    from jaxprot._resources import usable_cores as usable_cores
    from jaxprot._thread_settings import callers_settings as callers_settings
    from jaxprot._thread_settings import default_platform as default_platform
    from jaxprot._wording import counted as counted
    from jaxprot._wording import table as table
    from jaxprot.cli._common import key_from as key_from
    from jaxprot.cli._common import show as show
    from jaxprot.cli._reading import AS_NAMED as AS_NAMED
    from jaxprot.cli._reading import AS_SAVED as AS_SAVED
    from jaxprot.cli._reading import DesignOptions as DesignOptions
    from jaxprot.cli._reading import ReadOptions as ReadOptions
    from jaxprot.cli._reading import cue_from as cue_from
    from jaxprot.engine._machine import as_one_kernel as as_one_kernel
    from jaxprot.plots._axes import literal as literal
    from jaxprot.plots._fonts import give_fonts as give_fonts
    from jaxprot.plots._rose import draw_rose as draw_rose
    from jaxprot.tracks._data.convert import in_units as in_units
    from jaxprot.tracks._data.ids import guard as guard
    from jaxprot.tracks._data.lags import movie_frames as movie_frames
    from jaxprot.tracks._data.tracks import checked as checked
    from jaxprot.tracks._data.units import shown as shown
    from jaxprot.tracks._quality.checks import quality_warnings as quality_warnings
    from jaxprot.tracks._quality.grid import coordinate_grid as coordinate_grid
    from jaxprot.tracks._quality.markers import steadied as steadied

__getattr__, __dir__ = lazy_names(
    "jaxprot",
    {
        "ADDITION_FIELDS": "_fields",
        "AS_NAMED": "cli._reading",
        "AS_SAVED": "cli._reading",
        "DesignOptions": "cli._reading",
        "FIELDS": "_fields",
        "Fields": "_fields",
        "ReadOptions": "cli._reading",
        "as_one_kernel": "engine._machine",
        "as_html": "_notebook",
        "callers_settings": "_thread_settings",
        "check_range": "_params",
        "checked": "tracks._data.tracks",
        "coordinate_grid": "tracks._quality.grid",
        "counted": "_wording",
        "cue_from": "cli._reading",
        "default_platform": "_thread_settings",
        "draw_rose": "plots._rose",
        "give_fonts": "plots._fonts",
        "guard": "tracks._data.ids",
        "in_range": "_fields",
        "in_units": "tracks._data.convert",
        "key_from": "cli._common",
        "literal": "plots._axes",
        "movie_frames": "tracks._data.lags",
        "quality_warnings": "tracks._quality.checks",
        "replacing": "_files",
        "reserved": "_files",
        "show": "cli._common",
        "shown": "tracks._data.units",
        "simulate_with_scores": "_gradients.scored_run",
        "stage": "_progress",
        "steadied": "tracks._quality.markers",
        "table": "_wording",
        "usable_cores": "_resources",
    },
)
