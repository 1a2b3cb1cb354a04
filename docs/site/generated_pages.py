"""MkDocs hooks: pages made from the source, and from the notebooks' stored outputs."""

import dataclasses
import importlib
import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nbconvert
from mkdocs.structure.files import File, Files

from jaxprot.cli._main import _app

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"
MODULES = (
    "jaxprot",
    "jaxprot.tracks.statistics",
    "jaxprot.plots",
    "jaxprot.theory",
    "jaxprot_inference",
)


def on_files(files: Files, config: Any) -> Files:
    pages = {f"reference/{name}.md": "\n".join(_reference(name)) for name in MODULES}
    for path, content in [*pages.items(), ("reference/commands.md", _commands()), *_notebooks()]:
        files.append(File.generated(config, path, content=content))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Links are written to work in the repository too."""
    markdown = markdown.replace("](../docs/", "](../")
    return re.sub(r"\]\((?:\.\./(notebooks/))?(\w+)\.ipynb\)", r"](\1\2.md)", markdown)


def _reference(name: str) -> Iterator[str]:
    module = importlib.import_module(name)
    yield f"# {name}\n\n{inspect.getdoc(module)}\n"
    for member in sorted(module.__all__, key=str.lower):
        value = getattr(module, member)
        if inspect.ismodule(value):
            continue
        fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
        declared = [field for field in fields if "meaning" in field.metadata]
        # The attributes that a docstring describes are not listed again.
        described = re.findall(
            r"\w+", " ".join(re.findall(r"^    ([\w, ]+):", _attributes(value), re.M))
        )
        hidden = "|".join(["_.*", *described])
        yield f"::: {name}.{member}\n    options:\n      filters: ['!^({hidden})$']\n"
        if declared:
            yield "| field | default | meaning | allowed |\n|---|---|---|---|"
        for field in declared:
            meaning, allowed = field.metadata["meaning"], field.metadata["allowed"].rule
            yield f"| `{field.name}` | {field.default:g} | {meaning} | {allowed} |"
        yield ""


def _attributes(value: Any) -> str:
    return (inspect.getdoc(value) or "").partition("Attributes:")[2]


def _commands() -> str:
    page = _app().generate_docs("markdown")
    return "# Commands\n\n" + page[page.index("\n## jaxprot ") :]


def _notebooks() -> Iterator[tuple[str, str | bytes]]:
    for file in sorted(NOTEBOOKS.glob("*.ipynb")):
        page, found = nbconvert.MarkdownExporter().from_filename(
            str(file), {"unique_key": file.stem}
        )
        yield f"notebooks/{file.stem}.md", re.sub(r"!\[(png|svg)\]", "![figure]", page)
        yield from ((f"notebooks/{name}", image) for name, image in found["outputs"].items())
