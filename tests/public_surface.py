"""Every public name, argument and flag, one a line. Run it to print the list."""

import contextlib
import dataclasses
import enum
import inspect
import io
import os
import re
from unittest import mock

import jaxprot
import jaxprot_inference
from jaxprot.cli._main import main


def current():
    return sorted({*_members(jaxprot), *_members(jaxprot_inference), *_commands()})


def _members(module):
    for name in module.__all__:
        value, path = getattr(module, name), f"{module.__name__}.{name}"
        yield path
        if inspect.ismodule(value):
            yield from _members(value)
        elif inspect.isclass(value):
            yield from _attributes(path, value)
        elif callable(value):
            yield from _arguments(path, value)


def _attributes(path, kind):
    if issubclass(kind, enum.Enum):
        yield from (f"{path}.{member.name} = {member.value}" for member in kind)
        return
    if dataclasses.is_dataclass(kind):
        yield from (f"{path}.{f.name}" for f in dataclasses.fields(kind) if f.name[0] != "_")
        yield from _arguments(path, kind)
    for base in kind.__mro__:
        for name in vars(base) if base.__module__.startswith("jaxprot") else ():
            if not name.startswith("_") or name == "__len__":
                yield f"{path}.{name}"
                if inspect.isroutine(member := getattr(kind, name)):
                    yield from _arguments(f"{path}.{name}", member)


def _arguments(path, function):
    """With the place of each that can be given by position, and any default."""
    given = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, each in enumerate(given, 1):
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        number = f"{place}: " if each.kind <= each.POSITIONAL_OR_KEYWORD else ""
        default = "" if each.default is each.empty else f"={each.default!r}"
        if not each.name.startswith("_"):
            yield f"{path}({number}{stars}{each.name}{default})"


def _help(*words):
    with (
        mock.patch.dict(os.environ, COLUMNS="2000"),
        contextlib.redirect_stdout(io.StringIO()) as out,
    ):
        main([*words, "--help"])
    return out.getvalue().splitlines()


def _commands():
    for command in re.findall(r"^│ ([\w-]+)", "\n".join(_help()), re.MULTILINE):
        yield f"$ jaxprot {command}"
        for row in () if command.startswith("-") else _help(command):
            if flag := re.match(r"│[ *]+(--[\w-]+|[A-Z]+\b)", row):
                rules = re.findall(r"\[(?:default|choices|required)[^\]]*\]", row)
                yield " ".join([f"$ jaxprot {command} {flag[1]}", *rules])


if __name__ == "__main__":
    print("\n".join(current()))
