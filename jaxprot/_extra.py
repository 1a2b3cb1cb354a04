"""The user's own parameters, by name."""

from collections.abc import Mapping
from typing import Any, NoReturn

from jaxprot._fields import ADDITION_FIELDS, FIELDS, Value


class MissingExtra(KeyError):
    """A law read a parameter that was not given."""


class Extra(dict[str, Value]):
    """A dict that cannot change, so that a `Params` can still be hashed and shared."""

    def __missing__(self, name: str) -> NoReturn:
        raise MissingExtra(name)

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> Any:
        return Extra, (dict(self),)

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError("A Params cannot change; make another with params.replace(name=value).")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse


def check_names(extra: Any) -> None:
    """Sweeps, gradients and fits name these beside the built-in ones, so none may be the same."""
    if not isinstance(extra, Mapping):
        raise TypeError(f'extra must be a dict, such as {{"steepness": 2.0}}, not {extra!r}.')
    for name in extra:
        if not (isinstance(name, str) and name.isidentifier()):
            raise ValueError(
                f"{name!r} cannot name a parameter; use letters, digits and underscores."
            )
        if name in (*FIELDS, *ADDITION_FIELDS, "extra", "burn_in"):
            raise ValueError(f"jaxprot has a parameter named {name} already; rename yours.")
