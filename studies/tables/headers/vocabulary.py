"""Headers whose meaning is certain: our names, their listed spellings, and the user's choices."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from kernels.inner.inputs import BUILT_IN_INPUTS, DESIGN_FACTORS, LOADS, find_input
from kernels.inner.values import is_common_unit
from studies.tables.headers.columns import IGNORE, columns

# In a table of tests "Vu" is what was measured, and these names mean too many other things.
ONLY_BY_OPTION = ("V_u", *LOADS, *DESIGN_FACTORS, "dead", "live", "live_fraction", "unit_weight")
_GREEK = {"ρ": "rho", "φ": "phi", "ϕ": "phi", "ø": "phi", "δ": "delta", "θ": "theta", "γ": "gamma"}
_GREEK |= {"τ": "tau", "σ": "sigma", "λ": "lambda", "μ": "mu", "ω": "omega", "ƒ": "f"}
_SUBJECT = re.compile("stirrup|link|vert|horiz|long|main|tens|comp|web|fib|test|exp|cube|cyl")
_SYMBOLS = str.maketrans(_GREEK | dict.fromkeys("′’‘`´ʹ", "'"))


class Meaning(NamedTuple):
    """Which of our columns a header names, and in what unit if it says."""

    name: str
    unit: str = ""


def plain_text(header: str) -> str:
    """A header without its LaTeX, HTML and typographic forms."""
    text = unicodedata.normalize("NFKC", header.replace("´", "'"))
    text = re.sub(r"</?su[bp]>|\\(?:math|text|operatorname)[a-z]*|\\rm\b|\\var|\$", "", text)
    text = re.sub(r"\^?\{?\\prime\}?", "'", text).replace("\\cdot", "·").replace("\\times", "·")
    text = re.sub(r"\\frac\{([^{}]*)\}\{([^{}]*)\}", r"\1/\2", text)
    text = re.sub(r"([_^])\{([^{}]*)\}", r"\1\2", re.sub(r"\\[,;! ]", " ", text))
    return re.sub(r"\(\{([^{}]*)\}", r"(\1", text).replace("\\", "").strip()


def lower_latin(text: str) -> str:
    """Text in lower case, with Greek letters by name."""
    return text.lower().translate(_SYMBOLS)


def simplify(header: str) -> str:
    """A header without its case, spacing and typography."""
    text = re.sub(r"[\s_.,\-{}()\[\]^*·×\u200b\ufeff\"]", "", lower_latin(plain_text(header)))
    return re.sub(r"^f(c|cu)'$", r"f'\1", text)


def splits(header: str) -> Iterator[tuple[str, str]]:
    """Ways to read a header as a name and a unit."""
    yield header, ""
    if match := re.fullmatch(r"(.+?)[\s,/]*[(\[{]([^()\[\]{}]*)[)\]}]\W*", header, re.S):
        yield match[1], match[2].strip()
    for match in re.finditer(r"[\s/,_]+(?:in\s)?|(?=%)", header):
        if match.start() and is_common_unit(header[match.end() :]):
            yield header[: match.start()], header[match.end() :].strip()


def name_and_unit(header: str) -> tuple[str, str]:
    """A header without its unit, and that unit if it is one that we know."""
    text = plain_text(header)
    return next((pair for pair in splits(text) if is_common_unit(pair[1])), (text, ""))


def units_of_heading(heading: str) -> list[str]:
    """Those that a group's heading gives, as "Loads (kip, kip/ft)" does."""
    within = " ".join(re.findall(r"[(\[](.*?)[)\]]", heading))
    parts = [name_and_unit(heading)[1], *re.split(r"[,;&\s]+", within)]
    return [x for x in parts if x and (is_common_unit(x) or re.fullmatch("t|ton(ne)?s?", x))]


def is_named(header: str, theirs: str) -> bool:
    """Whether the user's word `theirs` means this header, with or without its unit."""
    return any(simplify(text) == simplify(theirs) for text, _ in splits(plain_text(header)))


class Vocabulary:
    """Recognises headers. `overrides` maps the user's headers to ours, as `--column` does."""

    def __init__(self, overrides: Mapping[str, str] | None = None) -> None:
        #: Every column that may be read.
        self.entries = table = columns()
        own_loads = [k for k in LOADS if table[k] != BUILT_IN_INPUTS[k]]  # of a user's model
        self.names = {
            simplify(spelling): entry.name
            for entry in table.values()
            if entry.name not in ONLY_BY_OPTION or entry.name in own_loads
            for spelling in (entry.meaning, *entry.spellings, entry.name)
            if spelling
        }
        self.overrides: dict[str, Meaning] = {}
        for theirs, ours in (overrides or {}).items():
            name, unit = list(splits(ours.strip()))[:2][-1]
            if ours in table or ours == IGNORE:
                name = ours
                unit = ""
            if name != IGNORE and not self.is_of_a_load(name):
                find_input(name, table)
            self.overrides[theirs.strip()] = Meaning(name, unit)

    def is_of_a_load(self, name: str) -> bool:
        """Whether it reads such a name as C1_dead, as that of a schedule does."""
        return False

    def may_read(self, name: str) -> bool:
        """Whether a column may be taken for this one of ours, unless the user says so."""
        return True

    def _name(self, text: str) -> str | None:
        key = simplify(text)
        if key == "av":  # A_v is the stirrups' area, and a_v the shear span
            return "Av" if re.fullmatch(r"A_?v", text.strip()) else "a"
        if key in ("ah", "ptest") and text.strip()[0].islower():  # a/h, and a ratio p
            return None
        if name := self.names.get(key):
            return name
        # "Effective depth d": the words and the symbol must agree.
        words, _, symbol = text.strip().rpartition(" ")
        name = self.names.get(simplify(words))
        return name if name == self.names.get(simplify(symbol)) else None

    def meaning(self, header: str) -> Meaning | None:
        for text, unit in splits(plain_text(header)):
            if name := self._name(text):
                # In "ρ (stirrups)" the brackets hold no unit, and say what ρ is.
                is_divisor = "/(" in header and not is_common_unit(unit)  # as in V/(b·d)
                return None if is_divisor or _SUBJECT.search(unit.lower()) else Meaning(name, unit)
        return None
