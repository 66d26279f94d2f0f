"""Declares parameters, and checks given values against the declarations."""

import enum
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from triglide_ros.errors import InputError

Values = dict[str, Any]
"""Values by dotted name."""

_NEAR = 0.75  # the likeness of a name of four letters with one wrong


class Kind(enum.Enum):
    """What a parameter holds. Numbers come out as floats and lists as tuples."""

    NUMBER = "a number"
    INTEGER = "a whole number"
    BOOLEAN = "true or false"
    TEXT = "text"
    NUMBERS = "a list of numbers"
    INTEGERS = "a list of whole numbers"
    BOOLEANS = "a list of true or false"
    TEXTS = "a list of texts"
    PER_TOWER = "one number or three"


_ITEMS = {
    Kind.NUMBERS: Kind.NUMBER,
    Kind.INTEGERS: Kind.INTEGER,
    Kind.BOOLEANS: Kind.BOOLEAN,
    Kind.TEXTS: Kind.TEXT,
    Kind.PER_TOWER: Kind.NUMBER,
}


@dataclass(frozen=True)
class Parameter:
    """One parameter. In `name`, a `*` stands for a part that the user chooses.

    A `default` of None means that it has no value unless one is given. The bounds are inclusive,
    and they and `choices` apply to every item of a list.
    """

    name: str
    kind: Kind
    default: Any
    description: str
    minimum: float = -math.inf
    maximum: float = math.inf
    choices: tuple[str, ...] = ()
    length: int | None = None

    @property
    def allowed(self) -> str:
        """The allowed values, in words."""
        kind = self.kind.value
        if self.length:
            kind = kind.replace("a list of", f"a list of {self.length}")
        if self.choices:
            return f"{kind}: {', '.join(choice or '(empty)' for choice in self.choices)}"
        if math.isinf(self.minimum) and math.isinf(self.maximum):
            return kind
        if math.isinf(self.maximum):
            return f"{kind}, at least {self.minimum:g}"
        if math.isinf(self.minimum):
            return f"{kind}, at most {self.maximum:g}"
        return f"{kind}, from {self.minimum:g} to {self.maximum:g}"

    def matches(self, name: str) -> bool:
        """Return whether `name` is this parameter, under any choice for its `*`."""
        if "*" not in self.name:
            return name == self.name
        return re.fullmatch(re.escape(self.name).replace(r"\*", "[^.]+"), name) is not None

    def convert(self, value: object, name: str | None = None) -> Any:
        """Return `value` in this parameter's type, or raise InputError naming `name`."""
        is_list = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
        items = list(value) if is_list else [value]  # type: ignore[call-overload]
        if self.kind is Kind.PER_TOWER:
            fits = len(items) in (1, 3)
        elif self.kind in _ITEMS:
            fits = self.length in (None, len(items))
        else:
            fits = not is_list
        converted = [self._convert_item(item) for item in items]
        if not fits or None in converted:
            shown = repr(items if is_list else value) if value is not None else "empty"
            hint = "; write decimals with a point" if re.search(r"\d,\d", shown) else ""
            raise InputError(f"{name or self.name} must be {self.allowed}, not {shown:.80}{hint}")
        if self.kind is Kind.PER_TOWER and len(converted) == 1:
            converted *= 3
        return tuple(converted) if self.kind in _ITEMS else converted[0]

    def _convert_item(self, item: object) -> Any:
        """Return one value in its type, or None if it is not allowed."""
        kind = _ITEMS.get(self.kind, self.kind)
        if kind is Kind.BOOLEAN:
            return item if isinstance(item, bool) else None
        if kind is Kind.TEXT:
            if not isinstance(item, str):
                return None
            by_case = {choice.lower(): choice for choice in self.choices}
            return by_case.get(item.strip().lower()) if self.choices else item
        if isinstance(item, bool) or not isinstance(item, int | float):
            return None
        if not (abs(item) < 1e300 and self.minimum <= item <= self.maximum):
            return None
        if kind is Kind.INTEGER:
            return int(item) if item == int(item) else None
        return float(item)


def find(declarations: Iterable[Parameter], name: str) -> Parameter:
    """Return the declaration of `name`, or raise InputError suggesting the nearest one."""
    declarations = tuple(declarations)
    for parameter in declarations:
        if parameter.matches(name):
            return parameter
    import difflib

    parts = name.split(".")
    chosen = parts[1] if len(parts) > 2 else "NAME"
    known = [parameter.name.replace("*", chosen) for parameter in declarations]
    misplaced = [other for other in known if other.rpartition(".")[2] == parts[-1]]
    nearest = difflib.get_close_matches(name, misplaced or known, n=1, cutoff=0.0)[0]
    raise InputError(f"unknown parameter {name}; did you mean {nearest}?")


def is_foreign(declarations: Iterable[Parameter], name: str) -> bool:
    """Return whether a name is like none of these: not misspelt, misplaced or in their groups."""
    import difflib

    def is_near(word: str, known: Iterable[str]) -> bool:
        return bool(difflib.get_close_matches(word.lower(), set(known), n=1, cutoff=_NEAR))

    names = [parameter.name for parameter in declarations]
    if "." in name:
        return not is_near(name.partition(".")[0], (each.partition(".")[0] for each in names))
    return not is_near(name, (*names, *(each.rpartition(".")[2] for each in names)))


def resolve(declarations: Iterable[Parameter], given: Mapping[str, object]) -> Values:
    """Return the defaults, overlaid with the `given` values, each checked and converted."""
    declarations = tuple(declarations)
    values = {
        parameter.name: parameter.convert(parameter.default)
        for parameter in declarations
        if parameter.default is not None and "*" not in parameter.name
    }
    for name, value in given.items():
        parameter = find(declarations, name)
        if value is not None or parameter.default is not None:
            values[name] = parameter.convert(value, name)
    return values


def group(values: Mapping[str, Any], prefix: str) -> Values:
    """Return the values below `prefix`, by the rest of their names."""
    start = f"{prefix}."
    return {name[len(start) :]: value for name, value in values.items() if name.startswith(start)}
