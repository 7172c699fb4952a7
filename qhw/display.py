"""How records show themselves at a prompt and in a notebook."""

import html
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import fields, is_dataclass
from itertools import islice
from operator import attrgetter
from typing import Any, TypeVar

_Class = TypeVar("_Class", bound=type)

_LONGEST_VALUE = 72  # Characters.
_MOST_ITEMS = 12


def brief(*names: str) -> Callable[[_Class], _Class]:
    """Give a dataclass a short repr, and in a notebook the table that `report.notebook` has for it, if any.

    `names` are the attributes to show, such as "id" or "plan.title". Without any, its fields are shown.

    >>> from dataclasses import dataclass
    >>> @brief()
    ... @dataclass
    ... class Sweep:
    ...     p: int
    ...     lengths: list[int]
    >>> Sweep(11, list(range(1000)))
    Sweep(p=11, lengths=<1,000 items>)
    """

    def describe(record: Any) -> str:
        shown = names or [field.name for field in fields(record) if field.repr]
        values = [f"{name.rpartition('.')[2]}={_shorten(attrgetter(name)(record))}" for name in shown]
        return f"{type(record).__name__}({', '.join(values)}{', ...' if names else ''})"

    def decorate(kind: _Class) -> _Class:
        kind.__repr__ = describe  # type: ignore[method-assign,assignment]
        kind._repr_html_ = _as_html  # type: ignore[attr-defined]
        return kind

    return decorate


def _shorten(value: Any) -> str:
    """A value's repr if that is short, and otherwise its size or its kind."""
    if isinstance(value, str):
        return repr(value if len(value) <= _LONGEST_VALUE else value[: _LONGEST_VALUE - 3] + "...")
    if isinstance(value, Mapping | tuple | list | set | frozenset):
        text = repr(value) if _is_small(value) else None
        if text is None or len(text) > _LONGEST_VALUE:
            return f"<{count_of(len(value), 'item')}>"
        return text
    text = repr(value)
    if len(text) <= _LONGEST_VALUE:
        return text
    return f"{type(value).__name__}(...)" if is_dataclass(value) else text[: _LONGEST_VALUE - 3] + "..."


def _is_small(items: Collection[Any]) -> bool:
    """Whether it is worth spelling out, judged without doing so: a job's counts run to megabytes."""
    values = items.values() if isinstance(items, Mapping) else items
    nested = (value for value in islice(values, _MOST_ITEMS) if isinstance(value, Mapping | tuple | list))
    return len(items) <= _MOST_ITEMS and all(map(_is_small, nested))


def as_text(text: str) -> str:
    """Escape text for a notebook's HTML. MathJax looks for its delimiters within one element, so each gets its own."""
    return html.escape(text).replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")


def without_mathematics(markup: str) -> str:
    """Wrap HTML in the classes that MathJax 2 and 3 skip."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{markup}</div>'


def _as_html(record: Any) -> str | None:
    # The one import against the layers. Jupyter asks the record itself, and only when it displays one.
    from qhw.report.notebook import as_html

    return as_html(record)


def count_of(count: int, noun: str) -> str:
    """Return "1 qubit" or "1,200 qubits"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def join_names(names: Sequence[str], most: int | None = None, *, conjunction: str = "and") -> str:
    """Join names as in a sentence, and only count those beyond the first `most`.

    >>> join_names(["a", "b", "c"])
    'a, b and c'
    >>> join_names(["a", "b"], conjunction="or")
    'a or b'
    >>> join_names(["a", "b", "c", "d"], 2)
    'a, b and 2 more'
    """
    if most is not None and len(names) > most:
        names = [*names[:most], f"{len(names) - most:,} more"]
    return f" {conjunction} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
