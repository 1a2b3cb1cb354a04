"""Walking through XML of any size without building a tree or expanding an entity."""

from collections.abc import Callable
from typing import Any, TextIO
from xml.parsers import expat

from jaxprot.tracks._reading.limits import MAX_XML_DEPTH, MAX_XML_TAG

Attributes = dict[str, str]
Handlers = dict[str, Callable[[Attributes], None]]
_BLOCK = 1 << 20


def _refuse_doctype(*_: Any) -> None:
    raise ValueError(
        "It has a DOCTYPE, which no tracker writes and which can define XML entities; those are "
        "never expanded. Export the tracks again, or delete the DOCTYPE."
    )


def walk(file: TextIO, handlers_for: Callable[[str], Handlers]) -> None:
    """Call the handler of each element; the root's name decides which handlers there are."""
    parser = expat.ParserCreate()
    handlers: Handlers = {}
    depth = 0

    def start(tag: str, attributes: Attributes) -> None:
        nonlocal depth, handlers
        if not depth:
            handlers = handlers_for(tag)
        depth += 1
        if depth > MAX_XML_DEPTH:
            raise ValueError(
                f"Its XML is nested deeper than the limit of {MAX_XML_DEPTH}, which no tracker "
                "writes. Export the tracks again."
            )
        if handler := handlers.get(tag):
            try:
                handler(attributes)
            except KeyError as error:
                raise ValueError(
                    f"The <{tag}> on line {parser.CurrentLineNumber} lacks {error}. Export the "
                    "tracks again."
                ) from None

    def end(_: str) -> None:
        nonlocal depth
        depth -= 1

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.StartDoctypeDeclHandler = _refuse_doctype
    try:
        fed, block = 0, file.read(_BLOCK).lstrip()
        while block:
            parser.Parse(block)
            fed += len(block.encode())
            # The index is only 32 bits wide on some systems.
            if MAX_XML_TAG < (fed - parser.CurrentByteIndex) % 2**32 < 2**31:
                raise ValueError(
                    f"One XML tag is longer than the limit of {MAX_XML_TAG:,} bytes. Export the "
                    "tracks again."
                )
            block = file.read(_BLOCK)
        parser.Parse("", True)
    except expat.ExpatError as error:
        raise ValueError(
            f"Its XML is truncated or damaged ({error}). Copy or export it again."
        ) from None
