"""The API reference, as Markdown, from the docstrings."""

import inspect
import re
from importlib import import_module
from typing import Any

PUBLIC = ("kernels", "kernels.ops", "kernels.efficiency", "sweep", "studies")
FOR_EXTENDERS = ("kernels.extend", "sweep.extend")
_LISTS = ("Parameters", "Attributes", "Returns")
_TYPES = {
    "Floats": "The type of an array of float64.",
    "Arrays": "The type of a job's results: arrays by name.",
    "Models": "The type of a model, its name, or a list of either.",
}


def documented(modules: tuple[str, ...] = PUBLIC) -> dict[str, Any]:
    """Each public function and class, by its full name."""
    names = {f"{m}.{k}": getattr(import_module(m), k) for m in modules for k in _names(m)}
    return {k: x for k, x in names.items() if inspect.isroutine(x) or inspect.isclass(x)}


def _names(module: str) -> list[str]:
    return sorted(import_module(module).__all__, key=str.lower)


def _section(title: str, text: str) -> str:
    if title == "Examples":
        return f"```pycon\n{text}\n```"
    if title not in _LISTS:
        return f"{title}: {text}"
    lines = []
    for head, body in re.findall(r"^(\S.*)\n((?:    .*\n?)*)", f"{text}\n", re.M):
        name, _, kind = head.partition(" : ")
        lines.append(f"- `{name}`{f' ({kind})' if kind else ''}: {' '.join(body.split())}")
    return f"{title}:\n\n" + "\n".join(lines)


def _entry(name: str, value: Any) -> str:
    summary, *rest = re.split(r"\n\n(\w+)\n-+\n", inspect.cleandoc(value.__doc__))
    sections = map(_section, rest[::2], rest[1::2])
    members = [
        f"- `.{key}`: {' '.join(member.__doc__.partition(chr(10) * 2)[0].split())}"
        for owner in reversed(getattr(value, "__mro__", ()))
        if owner.__module__.startswith(PUBLIC)
        for key, member in vars(owner).items()
        if key[0] != "_" and _is_method(member) and member.__doc__
    ]
    return "\n\n".join(filter(None, [f"### `{name}`", summary, *sections, "\n".join(members)]))


def _is_method(member: Any) -> bool:
    return inspect.isfunction(member) or isinstance(member, property)


def _summary(module: str, name: str) -> str:
    value = getattr(import_module(module), name)
    return _TYPES.get(name) or " ".join(inspect.getdoc(value).partition("\n\n")[0].split())


def api() -> str:
    parts = []
    for module in PUBLIC:
        parts.append(f"## {module}\n\n{inspect.getdoc(import_module(module))}")
        parts += [_entry(name, value) for name, value in documented((module,)).items()]
    for module in FOR_EXTENDERS:
        lines = [f"- `{name}`: {_summary(module, name)}" for name in _names(module)]
        parts += [f"## {module}", inspect.getdoc(import_module(module)), "\n".join(lines)]
    return "\n\n".join(parts)
