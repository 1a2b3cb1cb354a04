"""The flags that choose cells."""

import dataclasses
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import cyclopts

from jaxprot._file_names import expanded
from jaxprot._wording import counted, printable
from jaxprot.cli._reading import AS_NAMED, DesignOptions, Flags, ReadOptions

if TYPE_CHECKING:
    from jaxprot.tracks._data.tracks import Tracks
    from jaxprot.tracks._quality.choose import Chosen

_Source = TypeVar("_Source")


@cyclopts.Parameter(name="*", group="Choosing cells")
@dataclasses.dataclass(frozen=True, kw_only=True)
class ChoiceOptions(Flags):
    """Which cells to use. Times and lengths are in the tracks' units, or the first dish's.

    Attributes:
        condition: A condition to keep. Repeatable.
        dish: A dish to keep, as replicate or condition/replicate. Repeatable.
        without: A condition, replicate or condition/replicate to leave out. Repeatable.
        start: The earliest time to keep, on the tracks' clock.
        end: The latest time to keep.
        min_duration: Leave out tracks that last less than this time.
        min_distance: Leave out cells that never get this far from their first point.
        drop_flagged: Leave out the tracks that inspect lists: immobile objects, tracks with jumps,
            and duplicates.
    """

    condition: list[str] | None = None
    dish: list[str] | None = None
    without: list[str] | None = None
    start: float | None = None
    end: float | None = None
    min_duration: float | None = None
    min_distance: float | None = None
    drop_flagged: bool = False

    def applied(self, source: _Source) -> _Source:
        """The chosen cells of tracks or of an experiment."""
        return self.chosen(source).kept if self.flags() else source

    def read(
        self, files: Sequence[str | Path], reading: ReadOptions, design: DesignOptions = AS_NAMED
    ) -> "Tracks":
        """The chosen cells of these files, or of the named dishes of one experiment, pooled."""
        if not (self.condition or self.dish or self.without):
            return self.applied(reading.read(files))
        from jaxprot.tracks._reading.experiment import read_experiment

        if len(paths := expanded(files)) != 1:
            raise ValueError(
                f"--condition, --dish and --without choose from one experiment, not from "
                f"{counted(len(paths), 'file')}. Give its table, folder or sheet of files."
            )
        options = dataclasses.asdict(reading) | dataclasses.asdict(design)
        chosen = self.chosen(read_experiment(paths[0], **options))
        tracks = chosen.pooled()
        told = {
            each
            for dish, own in chosen.dishes.items()
            for note in own.notes
            for each in (note, f"{dish}: {note}")
        }
        for note in (note for note in tracks.notes if note not in told):
            warnings.warn(printable(note), stacklevel=1)
        return tracks

    def chosen(self, source: object) -> "Chosen":
        """The choice in full, with its totals told on standard error."""
        from jaxprot.tracks._quality.choose import choose, in_words
        from jaxprot.tracks._quality.filters import Filters
        from jaxprot.tracks._quality.named_dishes import Names

        found = choose(
            source,
            Names(self.condition, self.dish, self.without),
            Filters(self.start, self.end, self.min_duration, self.min_distance, self.drop_flagged),
        )
        line = f"Kept {counted(sum(map(len, found.dishes.values())), 'track')}"
        if isinstance(found.kept, dict):
            line += f" in {len(found.dishes):,} dish{'es' * (len(found.dishes) > 1)}"
        if found.counts:
            line += f"; left out {in_words(found.counts)}"
        print(printable(f"{line}."), file=sys.stderr)
        return found


ALL_CELLS = ChoiceOptions()
