"""The format version of the track files that jaxprot writes."""

FORMAT_VERSION = 1


def check_version(version: float) -> None:
    """Refuse a file of ours that a later release wrote in a way this one does not know."""
    if version > FORMAT_VERSION:
        raise ValueError(f"It is in format {version:g} of a later jaxprot. Upgrade to read it.")
