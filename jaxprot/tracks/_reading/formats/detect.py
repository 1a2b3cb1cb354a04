"""Choosing a reader from a file's first bytes; its name is never trusted."""

import shutil
import tempfile
from pathlib import Path

from jaxprot._wording import option
from jaxprot.tracks._reading.formats.compressed import packing, unpacked
from jaxprot.tracks._reading.formats.delimited import read_delimited
from jaxprot.tracks._reading.formats.geff import find_geff, read_geff
from jaxprot.tracks._reading.formats.mdf import read_mdf
from jaxprot.tracks._reading.formats.parquet import read_parquet
from jaxprot.tracks._reading.formats.text import find_encoding, looks_binary, open_text
from jaxprot.tracks._reading.formats.workbook import read_workbook
from jaxprot.tracks._reading.formats.xml_tracks import read_xml
from jaxprot.tracks._reading.limits import MAX_FILE_BYTES
from jaxprot.tracks._reading.options import Options
from jaxprot.tracks._reading.points import Points

_EXPORT = "Export the tracks as CSV."
_IMAGE = "an image. Track the cells first, with TrackMate for example, and give the result."
_OTHER_FILES = {
    (b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd"): "compressed. Unpack it.",
    (b"II*\0", b"MM\0*", b"II+\0", b"\x89PNG", b"\xff\xd8\xff"): _IMAGE,
    (b"\x89HDF",): f"HDF5. {_EXPORT}",
    (b"MATLAB",): f"MATLAB data. {_EXPORT}",
    (b"\x93NUMPY",): "a NumPy array. Load it, and pass the array to read_tracks.",
}


def read_file(path: Path, options: Options) -> Points:
    try:
        if path.is_dir():
            return read_geff(find_geff(path))
        if path.is_fifo():
            # The readers go through a file twice, and a pipe can be read only once.
            with tempfile.TemporaryDirectory() as folder, path.open("rb") as pipe:
                with (copy := Path(folder, "pipe")).open("wb") as file:
                    shutil.copyfileobj(pipe, file)
                return _read(copy, options)
        return _read(path, options)
    except FileNotFoundError:
        raise FileNotFoundError(f"{path} does not exist. Check the name and the folder.") from None
    except PermissionError:
        raise PermissionError(
            f"{path} cannot be opened. Check its permissions, and close it in other programs."
        ) from None
    except UnicodeError:
        raise ValueError(
            "Its text cannot be decoded: it is truncated, or in another encoding. Copy it again, "
            f"or give {option('encoding')}."
        ) from None


def _read(path: Path, options: Options, packed: bool = False) -> Points:
    if path.stat().st_size > MAX_FILE_BYTES:
        raise ValueError(f"It is larger than the limit of {MAX_FILE_BYTES >> 30} GiB. Split it.")
    with path.open("rb") as binary:
        start = binary.read(4096)
    if (opener := packing(start)) is not None:
        if packed:
            raise ValueError("It is compressed more than once. Unpack it.")
        with unpacked(path, opener) as plain:
            return _read(plain, options, packed=True)
    if start[257:262] == b"ustar":
        raise ValueError("It is a tar archive. Unpack it, and name the track files in it.")
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_workbook(path, options)
    if start.startswith(b"PAR1"):
        return read_parquet(path, options)
    encoding = find_encoding(start, options.encoding)
    text = start.decode(encoding, "replace")
    for marks, kind in _OTHER_FILES.items():
        if start.startswith(marks) and (looks_binary(text) or not start[:4].isalpha()):
            raise ValueError(f"It is a binary file that cannot be read as tracks: it is {kind}")
    if looks_binary(text):
        raise ValueError(f"It is a binary file in no known format of tracks. {_EXPORT}")
    text = text.lstrip()
    if not text and len(start) < 4096:
        raise ValueError("It is empty. Export the tracks again.")
    if text.startswith("version https://git-lfs"):
        raise ValueError("It is a Git LFS pointer, not the data. Fetch the file with git lfs pull.")
    is_mdf = text.startswith("MTrackJ") and "Data File" in text.splitlines()[0]
    if is_mdf or text.startswith("<"):
        with open_text(path, encoding) as file:
            return read_mdf(file) if is_mdf else read_xml(file)
    return read_delimited(path, encoding, options)
