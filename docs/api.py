"""Writes api.md, the reference of the Python interface, from the docstrings."""

import importlib
import inspect
import textwrap
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

PACKAGES = (
    "questionnaires",
    "questionnaires.forms",
    "elicit",
    "markov",
    "markov.fitting",
    "dbn.network",
    "dbn.planning",
    "dbn.npbn",
    "dbn.physical",
    "lifecurve.plots",
)
PAGE = Path(__file__).with_suffix(".md")
INTRODUCTION = """# API reference

Every public name, with its docstring. [Python](python.md) tells how the packages fit together.
`python docs/api.py` writes this page, so change a docstring rather than the page.
"""


def parameters(callable_: object) -> list[str]:
    """As a signature lists them, without types, and with `...` for a default that is an object."""
    listed = []
    for parameter in inspect.signature(callable_).parameters.values():
        if parameter.name == "self" or parameter.name.startswith("_"):
            continue
        if parameter.kind is parameter.KEYWORD_ONLY and not any(p[0] == "*" for p in listed):
            listed.append("*")
        name = str(parameter.replace(annotation=parameter.empty, default=parameter.empty))
        if parameter.default is not parameter.empty:
            is_plain = isinstance(parameter.default, bool | int | float | str | tuple | None)
            name += f"={parameter.default!r}" if is_plain else "=..."
        listed.append(name)
    return listed


def members(cls: type) -> dict[str, object]:
    """The public methods and properties that the project gave a class."""
    ours = [base for base in cls.__mro__ if base.__module__.split(".")[0] in (*PACKAGES, "dbn")]
    names = sorted({name for base in ours for name in vars(base) if not name.startswith("_")})
    return {
        name: member
        for name in names
        if inspect.isroutine(member := getattr(cls, name)) or isinstance(member, property)
    }


def is_property(member: object) -> bool:
    return isinstance(member, property | cached_property)


def call(name: str, member: object) -> str:
    is_error = inspect.isclass(member) and issubclass(member, BaseException)
    return name if is_error or is_property(member) else f"{name}({', '.join(parameters(member))})"


def entry(name: str, export: object) -> Iterator[str]:
    yield f"### {name}\n\n```text"
    yield textwrap.fill(call(name.split(".")[-1], export), 100, subsequent_indent="    ")
    yield f"\n{inspect.getdoc(export)}\n```\n"
    described = members(export).items() if inspect.isclass(export) else ()
    for member_name, member in described:
        if text := inspect.getdoc(member):
            summary = " ".join(text.partition("\n\n")[0].split())
            yield f"- `{call(member_name, member)}`: {summary}"
    if described:
        yield ""


def page() -> str:
    lines = [INTRODUCTION]
    for name in PACKAGES:
        package = importlib.import_module(name)
        lines.append(f"## {name}\n\n{inspect.getdoc(package).splitlines()[0]}\n")
        for export in package.__all__:
            lines += entry(f"{name}.{export}", getattr(package, export))
    return "\n".join(lines).rstrip() + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
