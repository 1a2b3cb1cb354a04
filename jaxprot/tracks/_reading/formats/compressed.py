"""Files compressed with gzip, bzip2 or xz."""

import bz2
import contextlib
import gzip
import lzma
import re
import tempfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from jaxprot.tracks._reading import limits

_OPENERS: dict[bytes, Callable[[Path], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}


def packing(start: bytes) -> Callable[[Path], Any] | None:
    """What opens a file that starts so, if it is compressed."""
    return next((opener for mark, opener in _OPENERS.items() if re.match(mark, start)), None)


@contextlib.contextmanager
def unpacked(path: Path, opener: Callable[[Path], Any]) -> Iterator[Path]:
    """A temporary plain copy, since the readers go through a file more than once."""
    with tempfile.TemporaryDirectory() as folder:
        with opener(path) as packed, (plain := Path(folder, "plain")).open("wb") as file:
            while block := _next_block(packed):
                file.write(block)
                if file.tell() > limits.MAX_FILE_BYTES:
                    raise ValueError(
                        f"It unpacks to more than the limit of {limits.MAX_FILE_BYTES >> 30} GiB. "
                        "Split it."
                    )
        yield plain


def _next_block(packed: Any) -> bytes:
    try:
        return packed.read(1 << 22)
    except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
        raise ValueError(
            f"It is compressed, and truncated or damaged ({error}). Copy it again."
        ) from None
