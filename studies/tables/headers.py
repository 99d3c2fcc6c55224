"""What a column's header means."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from kernels import INPUTS, Input
from kernels.checks import find_input
from kernels.inputs import positive
from kernels.units import is_common_unit

IGNORE = "ignore"
LABELS = ("series", "specimen")


def _column(name: str, meaning: str, unit: str, spellings: str) -> Input:
    usual = {"a": (60, 10_000), "As": (50, 1e5), "fcu": (12, 200), "deflection_test": (0.2, 100)}
    return positive(
        name, meaning, "", unit, usual.get(name, (10, 30_000)), (*spellings.split("|"),)
    )


#: What a table may hold besides the models' inputs. For labels, the best spelling comes first.
_COLUMNS = (
    _column("a", "shear span", "mm", "av"),
    _column("As", "main steel area", "mm^2", "Ast|Asl"),
    _column("fcu", "cube strength", "MPa", "fcube|f'cu|fck cube|fc cube"),
    _column(
        "V_test",
        "measured shear strength",
        "kN",
        "V|Vu|Vexp|Vexpt|Vexperiment|Vexperimental|Vult|Vmax|Vu test|Vu exp|Vn test|Vn exp|Vt"
        "|Vfail|shear strength|shear capacity|ultimate shear|measured shear",
    ),
    _column("total_load", "measured total load", "kN", "2V"),
    _column(
        "deflection_test", "measured deflection", "mm", "deflection|delta|delta test|delta exp"
    ),
    _column("series", "test series", "", "author|authors|reference|ref|source|researcher|study"),
    _column("specimen", "specimen name", "", "specimen id|beam|beam id|beam name|name|id|label"),
)
# In a table of tests "Vu" is what was measured, and these names mean too many other things.
_ONLY_BY_OPTION = ("V_u", "phi", "dead", "live", "live_fraction")
_SYMBOLS = str.maketrans(
    {"ρ": "rho", "φ": "phi", "δ": "delta", "θ": "theta", "ƒ": "f"} | dict.fromkeys("′’‘`´ʹ", "'")
)


class Meaning(NamedTuple):
    """Which of our columns a header names, and in what unit if it says."""

    name: str
    unit: str = ""


def columns() -> dict[str, Input]:
    """Every column that a table can supply."""
    return INPUTS | {entry.name: entry for entry in _COLUMNS}


def simplify(header: str) -> str:
    """A header without its case, spacing and typography."""
    text = unicodedata.normalize("NFKC", header.replace("´", "'")).lower().translate(_SYMBOLS)
    text = re.sub(r"[\s_.,\-{}$\\()\[\]^*\u200b\ufeff\"]", "", text)
    text = re.sub(r"^f(c|cu)'$", r"f'\1", text)
    return re.sub(r"^(?:p|ro)([vh])$", r"rho\1", text)


def _splits(header: str) -> Iterator[tuple[str, str]]:
    """Ways to read a header as a name and a unit."""
    yield header, ""
    if match := re.fullmatch(r"(.+?)[\s,/]*[(\[{]([^()\[\]{}]*)[)\]}]\W*", header, re.S):
        yield match[1], match[2].strip()
    for match in re.finditer(r"[\s/,_]+(?:in\s)?|(?=%)", header):
        if is_common_unit(header[match.end() :]):
            yield header[: match.start()], header[match.end() :].strip()


class Vocabulary:
    """Recognises headers. `overrides` maps the user's headers to ours, as `--column` does."""

    def __init__(self, overrides: Mapping[str, str] | None = None) -> None:
        table = columns()
        self.names = {
            simplify(spelling): entry.name
            for entry in table.values()
            if entry.name not in _ONLY_BY_OPTION
            for spelling in (entry.meaning, *entry.spellings, entry.name)
            if spelling
        }
        self.overrides: dict[str, Meaning] = {}
        for theirs, ours in (overrides or {}).items():
            name, unit = list(_splits(ours.strip()))[:2][-1]
            if ours in table or ours == IGNORE:
                name, unit = ours, ""
            if name != IGNORE:
                find_input(name, table)
            self.overrides[theirs.strip()] = Meaning(name, unit)

    def _name(self, text: str) -> str | None:
        if re.fullmatch(r"A_?v", text.strip()):  # the stirrups' area; a_v is the shear span
            return None
        if name := self.names.get(simplify(text)):
            return name
        # "Effective depth d": the words and the symbol must agree.
        words, _, symbol = text.strip().rpartition(" ")
        name = self.names.get(simplify(words))
        return name if name == self.names.get(simplify(symbol)) else None

    def guess(self, header: str) -> Meaning | None:
        for text, unit in _splits(unicodedata.normalize("NFKC", header.replace("´", "'")).strip()):
            if name := self._name(text):
                return Meaning(name, unit)
        return None

    def score(self, row: list[str]) -> int:
        """How many different columns a row would supply as the header."""
        chosen = {simplify(theirs): ours for theirs, ours in self.overrides.items()}
        found = (chosen.get(simplify(c)) or self.guess(c) for c in row if 0 < len(c) < 100)
        return len({meaning.name for meaning in found if meaning})


def is_named(header: str, theirs: str) -> bool:
    """Whether the user's word `theirs` means this header, with or without its unit."""
    return any(simplify(text) == simplify(theirs) for text, _ in _splits(header))


def stated_unit(header: str) -> str:
    """The unit in a header whose name we do not know."""
    return next((unit for _, unit in _splits(header) if is_common_unit(unit)), "")
