"""Random inputs that count as one."""

from collections.abc import Mapping, Sequence
from typing import Any

from kernels import InputError
from kernels.errors import unknown

#: For each group, whether each random input is in it.
Members = tuple[tuple[bool, ...], ...]


def in_groups(random: Sequence[str], groups: Mapping[str, Any]) -> dict[str, list[str]]:
    """The inputs of each group, and then each other input as a group of its own."""
    found: dict[str, list[str]] = {}
    group_of: dict[str, str] = {}
    for group, names in groups.items():
        names = [names] if isinstance(names, str) else names
        if not isinstance(names, list | tuple) or not names or not group.strip():
            raise InputError(
                f'groups: "{group}" must list its inputs, as in steel = ["fy", "rho"].'
            )
        for name in names:
            if name not in random:
                raise InputError(f"groups: {group}: {unknown('random input', name, random)}")
            if name in group_of:
                raise InputError(f"groups: {name} is in {group_of[name]} and in {group}. Keep one.")
            group_of[name] = group
        found[group] = list(names)
    for name in (name for name in random if name not in group_of):
        if name in found:
            raise InputError(f"groups: {name} names a group, and an input outside it. Rename it.")
        found[name] = [name]
    return found
