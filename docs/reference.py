"""The API reference, as Markdown, from the docstrings."""

import inspect
import re
from importlib import import_module
from typing import Any

PUBLIC = ("kernels", "kernels.ops", "kernels.efficiency", "sweep", "studies")
FOR_EXTENDERS = ("kernels.extend", "sweep.extend")
_LISTS = ("Parameters", "Attributes", "Returns")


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
        for key, member in vars(value).items()
        if inspect.isclass(value) and key[0] != "_" and _is_method(member) and member.__doc__
    ]
    return "\n\n".join(filter(None, [f"### `{name}`", summary, *sections, "\n".join(members)]))


def _is_method(member: Any) -> bool:
    return inspect.isfunction(member) or isinstance(member, property)


def api() -> str:
    parts = []
    for module in PUBLIC:
        parts.append(f"## {module}\n\n{inspect.getdoc(import_module(module))}")
        parts += [_entry(name, value) for name, value in documented((module,)).items()]
    for module in FOR_EXTENDERS:
        names = ", ".join(f"`{name}`" for name in _names(module))
        parts.append(f"## {module}\n\n{inspect.getdoc(import_module(module))}\n\n{names}")
    return "\n\n".join(parts)
