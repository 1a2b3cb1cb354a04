"""An experiment, as a command is given it."""

from pathlib import Path
from typing import Any

from jaxprot._plumbing import AS_NAMED, DesignOptions, ReadOptions, command_line, expanded


def read_dishes(
    given: list[str], reading: ReadOptions, design: DesignOptions, fewest: int
) -> dict[str, Any]:
    """With `fewest` at 1, plain files will do, and each is then a dish."""
    import jaxprot
    from jaxprot._plumbing import read_design, read_named, tidy

    if fewest == 1 and all("=" not in each or Path(each).expanduser().exists() for each in given):
        if len(files := expanded(given)) > 1:
            return {"all": read_named({str(file): [file] for file in files}, **vars(reading))}
        found = read_design(files[0], **vars(reading), **vars(design))
        return found if isinstance(found, dict) else {"all": found}
    if len(given) == 1 and ("=" not in given[0] or Path(given[0]).expanduser().exists()):
        source, *others = expanded(given)
        if others:
            raise ValueError(f"{given[0]} is several files; give the folder that holds them.")
        experiment = jaxprot.read_experiment(source, **vars(reading), **vars(design))
        if len(experiment) < 2:
            raise ValueError(
                f"{source} was read as one condition, {next(iter(experiment))!r}, but a comparison "
                f"needs at least two conditions. `{command_line(['jaxprot', 'design', source])}` "
                "writes that reading as a sheet: correct it, and give it instead."
            )
        return experiment
    named: dict[str, list[Path]] = {}
    for condition in given:
        name, _, file = condition.partition("=")
        if not name or not file:
            raise ValueError(
                f"Give each condition as NAME=FILE, such as control={condition}; or give one "
                "table, sheet or folder that holds the whole experiment."
            )
        named.setdefault(tidy(name), []).append(Path(file))
    if design != AS_NAMED:
        raise ValueError(
            f"{design.flags()[0]} is for one table of a whole experiment; leave it out."
        )
    return read_named({name: expanded(paths) for name, paths in named.items()}, **vars(reading))
