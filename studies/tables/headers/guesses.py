"""What a header that is not in the vocabulary may mean, by rules on its symbol and its words.

A guess is only used if the column's unit and values bear it out.
"""

import re
import unicodedata
from typing import NamedTuple

from studies.tables.headers.vocabulary import Vocabulary, lower_latin, name_and_unit, simplify


class Guess(NamedTuple):
    """What a header may be, the likeliest first. Unless it is `firm`, the user must confirm it."""

    names: tuple[str, ...] = ()
    firm: bool = True
    near: bool = False  # it is not firm, but may be offered if the other columns bear it out
    is_other: bool = False  # it is plainly nothing that we read


OTHER = Guess(is_other=True)


def firmly(*names: str) -> Guess:
    return Guess(names)


def maybe(*names: str) -> Guess:
    return Guess(names, firm=False)


def nearly(*names: str) -> Guess:
    return Guess(names, firm=False, near=True)


_LOAD = maybe("P_test", "total_load", "V_test")
_RHO = "(?:rho|roh|ro|r|p)"
_YIELD = "(?:fs?y[km]?|sigmas?y)"
_MAIN = "(?:l|1|s|sl|st?ens|long|main|tension|flex|b|bot)"
_VERTICAL = "(?:v|sv|wv|vw|ver|vert|vertical|stirrups?|links?)"
_HORIZONTAL = "(?:h|sh|wh|hw|vh|hor|horiz|horizontal)"
_TESTED = "(?:u|ult|n|max|f|fail)?(?:test|exp|expt|e|obs|meas)?"

#: For a header as `simplify` gives it. The first pattern that fits decides.
_SYMBOLS = {
    "roh": firmly("rho", "rho_h"),
    f"{_RHO}{_MAIN}?": firmly("rho"),
    f"{_RHO}{_VERTICAL}": firmly("rho_v"),
    f"{_RHO}{_HORIZONTAL}": firmly("rho_h"),
    f"{_RHO}(?:[ls]?'[ls]?|c|sc|lc|comp|top|prime|s2)": firmly("rho_c"),
    f"{_RHO}s?w": nearly("rho_v", "rho"),
    f"{_RHO}(?:t|st|tr|y)": nearly("rho_v", "rho", "rho_h"),
    f"{_RHO}x": nearly("rho", "rho_h"),
    f"{_RHO}(?:web|z)": maybe("rho_v", "rho_h", "rho"),
    f"{_RHO}f": nearly("v_f", "rho"),  # steel fibres, or bars of fibre-reinforced polymer
    "vsf|vfib": nearly("v_f"),
    f"{_RHO}{_MAIN}?{_YIELD}{_MAIN}?": firmly("rho_fy"),
    f"{_RHO}(?:{_VERTICAL}|s?w)(?:{_YIELD}(?:{_VERTICAL}|w|t)?|fvy|fwy)": firmly("rho_v_fyv"),
    f"{_RHO}{_HORIZONTAL}(?:{_YIELD}{_HORIZONTAL}?|fhy)": firmly("rho_h_fyh"),
    f"{_YIELD}(?:l|1|sl|long|main)?|fly": firmly("fy"),
    f"{_YIELD}(?:{_VERTICAL}|s?w[km]?)|fwy": firmly("fyv"),
    f"{_YIELD}{_HORIZONTAL}": firmly("fyh"),
    f"{_YIELD}(?:s|st|2)": maybe("fy", "fyv"),
    f"{_YIELD}(?:'|c|sc)|f'y": OTHER,
    "h0|ho|deff|de": firmly("d"),
    "f'?c'?(?:m|k|28|test|exp)?'?(?:cyl)?|sigmab|f'cm": firmly("fc"),
    "fc(?:m|k)?cube?[km]?|fcu[km]": firmly("fcu"),
    "a[vs]?/(?:h0|ho|d)|lambda|ad": firmly("a_d"),
    "m/[vq](?:d|h0)": nearly("a_d"),
    "af": maybe("As"),
    "a/h": firmly("a_h"),
    "l0|lo|leff|lef": nearly("span"),
    "l|ln|lt|ltot": maybe("span"),
    "as(?:1|l|t)": firmly("As"),
    "a'?s'|a's|asc|as2": firmly("As_c"),
    "a(?:sw|sv|v)/s[vw]?": firmly("Av_per_s"),
    "a(?:sh|vh|h)/s[h2]?": firmly("Ah_per_s"),
    "s|sv|s1|spacing": firmly("s_v"),
    "(?:d|phi)(?:v|w|sv|sw|st)": firmly("stirrup_diameter"),
    "(?:d|phi)(?:h|sh)": firmly("web_bar_diameter"),
    "(?:d|phi)(?:b|l|sl)": firmly("bar_diameter"),
    "n(?:o?of)?legs?|nleg": firmly("legs"),
    "lf?/df?|lf/phif?": maybe("fibre_aspect"),
    "bond[a-z]{0,2}": maybe("fibre_bond"),
    "f|rf|ri": maybe("fibre_factor"),
    f"(?:v|tau){_TESTED}/b[w]?(?:d|h0)|tau{_TESTED}": firmly("shear_stress"),
    "vn": maybe("V_test"),  # or a nominal strength
    f"v{_TESTED}|v(?:test|exp)u?|q(?:u|max|exp)": firmly("V_test"),
    f"[pf]{_TESTED}": _LOAD,
    "d[ag]|ag|dmax|e[csf]m?|f(?:t|ct|ctm|sp|ctsp|r|f?u|tf|uf|tenf?)|c|w/[cb]": OTHER,
    "no?|nr|sn|ser|#|index": OTHER,
    "(?:[bhl]|bw|l0|le)/(?:[bdh]|bw|h0)|d/[bh]|[vpm].*/[vpm].*": OTHER,
    "[vp].+|m[a-z]{0,5}": OTHER,  # a force or a moment
}

#: Stems of words, in English and in the other languages that tests are most published in.
_WORDS = {
    "other": r"\b(?:year|jahr|annee|ano|anno|yil|age|date|page|row|item|serial|index|no|nr|number"
    r"(?! of)|code|mode|type|cov|cv|sd|error|residual|ratio test|time|day)\b|年|год|aggregat"
    r"|zuschlag|grosstkorn|granulat|agreg|骨料|predict|calc|theor|analy|estimat|model|\bfe[am]?\b|\bann\b"
    r"|aci\b|aci\d|aashto|\bcsa|\bec ?2|eurocode|\bstm\b|printed|crack|modul|strain|cover|slump"
    r"|flange|temperat|weight|densit|\bcement|water|moment|split|rupture|displac|angle|stiffn|energy",
    "fibre": r"fib|faser|纤维|繊維|фибр|\blif",
    "horizontal": r"hori[sz]|orizz|skin|side bars|yatay|水平|горизонт|수평",
    "vertical": r"verti|stirrup|\blinks?\b|hoop|transvers|shear (?:reinf|steel)|bugel"
    r"|querkraftbew|etrier|cadre|estrib|cerco|staff[ae]|etriye|dusey|箍|竖|垂直|あばら|補強筋"
    r"|хомут|попереч|수직",
    "web": r"\bweb\b|steg|\bame\b|alma|腹",
    "compression": r"compress|\btop (?:bar|steel|reinf)|druck|受压|圧縮|抗压|сжат",
    "main": r"longit|tension|tensile (?:steel|reinf|bar)|\bmain\b|flexur|bottom (?:bar|steel|reinf)"
    r"|langs|zugbew|tracc|boyuna|纵|主筋|引張|продоль",
    "steel": r"steel|reinf|rebar|\bbars?\b|bewehr|stahl|acier|arma[td]|acero"
    r"|\baco\b|donat|筋|армир",
    "concrete": r"concret|beton|hormig|calcestr|混凝土|コンクリート|бетон|cylind|zylind",
    "cube": r"cube|cubic|wurfel|立方",
    "plate": r"plate|bearing|platte|plaque|placa|piastra|垫板|\bpad\b",
    "load": r"load|\btop\b|upper|last|charge|carga|加载|荷载",
    "support": r"support|bottom|lower|react|auflager|appui|apoyo|apoio|支座",
    "ratio": r"ratio|percent|index|amount|grad\b|gehalt|taux|cuantia|taxa|oran|率|比|процент|коэфф",
    "yield": r"yield|streck|fliess|elastic(?:ite)? limit|limite"
    r"|fluencia|escoam|snerv|屈服|降伏|текуч",
    "strength": r"strength|stress|capacit|festigk|resist|dayanim|强度|強度|承载力|прочн",
    "area": r"area|flache|querschnitt|\baire\b|面积",
    "spacing": r"spacing|pitch|abstand|espac|separac|passo|aralik|间距|шаг",
    "diameter": r"\bdia\b|diam|durchm|\bsize\b|直径",
    "length": r"length|lange\b|longueur|longitud\b|长",
    "width": r"width|breadth|thickness|breite|largeur|ancho|largura|larghezza|genisli|宽|幅|ширин",
    "effective": r"effective|nutz|statische|\butil|efectiv|faydali|有效|有効|рабоч",
    "depth": r"depth|height|hohe|hauteur|canto|peralte|altura|altezza|yuksek|高|せい|высот",
    "span": r"span|spann|portee|\bluz\b|\bvao\b|\bluce\b|跨|スパン|пролет",
    "shear": r"shear|schub|querkraft|tranchant|cisaill|cortante|cisalh|taglio|kesme|剪|せん断",
    "tested": r"test|\bexp|measur|ultimate|failure|observ|peak|maximum|versuch|bruch|试验|实测",
    "bond": r"bond|anchor|shape|verbund|adher",
    "factor": r"factor|faktor|facteur|coeff|特征",
    "volume": r"volum|content|fraction|体积|掺量",
    "dosage": r"dosage|dosier|dosag",
    "aspect": r"aspect|slender|schlank|长径",
    "count": r"number of|\bno\.? of|count|anzahl|nombre|根数",
    "legs": r"\blegs?\b|schnittig|肢",
}
#: With these words, it may not be the amount that the beam has, as we count that.
_QUALIFIED = re.compile(r"by mass|(?:per|each) face|polyprop|\bPP\b|requir|minimum", re.I)
#: A bare symbol among words stands for its quantity, as in "Stirrups ρ".
_QUANTITIES = {
    f"{_RHO}|mu": "ratio",
    f"{_YIELD}|fs": "yield",
    "as?": "area",
    "s": "spacing",
    "d|db|phi": "diameter",
    "n": "count",
    "l": "length",
}


#: What the topics of a header's words mean together. The first rule whose topics are all there,
#: or one of those between bars, decides.
_OF_FIBRES = {
    "aspect": firmly("fibre_aspect"),
    "length diameter": firmly("fibre_aspect"),
    "length": firmly("fibre_length"),
    "diameter": firmly("fibre_diameter"),
    "strength|yield": OTHER,
    "bond": maybe("fibre_bond"),
    "factor": maybe("fibre_factor", "fibre_bond"),
    "volume|dosage|ratio": firmly("v_f", "fibre_dosage"),
    "": maybe("v_f", "fibre_dosage"),
}
#: Here the names are those of the main, the vertical and the horizontal steel.
_OF_STEEL = {
    "yield": firmly("fy", "fyv", "fyh"),
    "strength tested": OTHER,
    "strength": maybe("fy", "fyv", "fyh"),
    "legs": firmly("legs", "legs", "legs"),
    "ratio": firmly("rho", "rho_v", "rho_h"),
    "area": firmly("As", "Av", "Ah"),
    "spacing": firmly("", "s_v", "s_h"),
    "diameter": firmly("bar_diameter", "stirrup_diameter", "web_bar_diameter"),
    "count": firmly("n_bars", "", "web_bars"),
    "": maybe("rho", "rho_v", "rho_h", "As", "Av", "Ah"),
}
_OF_TOP_STEEL = {"depth": firmly("d_c"), "ratio|area": firmly("rho_c", "As_c"), "": OTHER}
_OF_THE_BEAM = {
    "plate load support": firmly("plate"),
    "plate load": firmly("plate_load"),
    "plate support": firmly("plate_support"),
    "plate": firmly("plate"),
    "span shear ratio|depth": firmly("a_d"),
    "span shear": firmly("a"),
    "span ratio|depth": OTHER,
    "span": maybe("span"),
    "cube strength": firmly("fcu"),
    "concrete|compression strength": firmly("fc"),
    "shear strength|tested|load": firmly("V_test"),
    "load tested": _LOAD,
    "depth effective": firmly("d"),
    "depth": firmly("h", "d"),
    "width": firmly("b"),
    "length": maybe("span"),
    "": Guess(),
}


def _by_rule(rules: dict[str, Guess], topics: set[str]) -> Guess:
    return next(x for k, x in rules.items() if all(topics & {*t.split("|")} for t in k.split()))


def _of_steel(topics: set[str]) -> Guess:
    guess = _by_rule(_OF_STEEL, topics)
    which = [2] if "horizontal" in topics else [1] if "vertical" in topics else [0]
    which = [1, 2] if which == [0] and "web" in topics else which
    names = tuple(dict.fromkeys(name for i in which for name in guess.names[i::3]))
    return Guess(names, guess.firm and len(names) == 1) if names and all(names) else OTHER


def _by_words(text: str) -> Guess:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|_", " ", text)  # CamelCase, snake_case
    letters = unicodedata.normalize(
        "NFKD", lower_latin(spaced).replace("ß", "ss").replace("ı", "i")
    )
    words = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters))
    topics = {topic for topic, pattern in _WORDS.items() if re.search(pattern, words)}
    if "other" in topics and "count" not in topics:
        # "Stirrup ratio, calculated" may still be the ratio, and "stirrup strain" is not.
        is_web = topics & {"vertical", "horizontal", "fibre"} and not re.search(
            "strain|type", words
        )
        return maybe(*_by_topics(topics, words).names) if is_web else OTHER
    return _by_topics(topics, words)


def _by_topics(topics: set[str], words: str) -> Guess:
    of_steel = topics & {"steel", "vertical", "horizontal", "main", "yield", "legs"}
    if of_steel or topics & {"fibre", "web", "compression"}:
        for token in re.findall(r"[a-z']+", words):
            topics |= {x for pattern, x in _QUANTITIES.items() if re.fullmatch(pattern, token)}
    if "fibre" in topics and not topics & {"concrete", "shear"}:
        return _by_rule(_OF_FIBRES, topics)
    if "concrete" in topics and "main" in topics:  # its tensile strength
        return OTHER
    if (of_steel and "plate" not in topics) or topics >= {"web", "ratio"}:
        return _by_rule(_OF_TOP_STEEL, topics) if "compression" in topics else _of_steel(topics)
    return OTHER if re.search("tensile|zug", words) else _by_rule(_OF_THE_BEAM, topics)


def _by_symbol(text: str) -> Guess:
    key = simplify(text)
    if key == "roh" and re.search(r"o[\s_]", text.lower()):
        return firmly("rho_h")
    if key.isascii() and not re.search(r"[A-Za-z]{3} +[A-Za-z]{3}|[a-z]{7}", text):
        for pattern, guess in _SYMBOLS.items():
            if re.fullmatch(pattern, key):
                is_a_load = text.startswith("P") and guess.names[:1] == ("rho",)
                return firmly(*guess.names, "P_test") if is_a_load else guess
    return Guess()


def _of_both_web_steels(text: str) -> Guess | None:
    """A header such as "ρv = ρh" names both, and one column can give only one of them."""
    parts = re.split(r"[,=&+]|\band\b", text)
    if not 2 <= len(parts) <= 3:
        return None
    names = {k for x in parts for k in (x.strip(), *_by_symbol(x).names, *_by_words(x).names)}
    pairs = (("rho_v", "rho_h"), ("Av", "Ah"), ("fyv", "fyh"))
    both = [name for pair in pairs if names.issuperset(pair) for name in pair]
    return maybe(*both) if both else None


def guess(header: str, words: Vocabulary) -> Guess:
    """What a header may mean: as a symbol, by its words, or by a symbol beside its words."""
    text, _ = name_and_unit(header[:200])
    if both := _of_both_web_steels(text):
        return both
    by_symbol = _by_symbol(text)
    by_words = _by_words(text)
    if by_symbol.names:
        return by_symbol
    if _QUALIFIED.search(text):
        return by_words._replace(firm=False)
    if by_words.is_other or (by_words.names and by_words.firm):
        return by_words
    if by_symbol.is_other and not by_words.names:
        return by_symbol
    # The last word may be a symbol, as in "Schubschlankheit a/d".
    latin = re.sub(r"[^\0-\u03ff′’]", " ", text)
    symbols = re.findall(r"[A-Za-zͰ-Ͽ][\wͰ-Ͽ'′’/]{0,6}(?![\w/])", latin)
    last = symbols[-1] if symbols else ""
    if last.lower() not in ("", text.lower(), "span") and re.search(
        rf"(?<![A-Za-z]){last}\W*$", text
    ):
        beside = firmly(meaning.name) if (meaning := words.meaning(last)) else _by_symbol(last)
        if beside.names and beside.names[0] in (by_words.names or beside.names):
            return beside
    return by_words


def in_group(group: str, header: str) -> Guess:
    """What a bare symbol means under a group's heading, as "ρ" does under "Stirrups"."""
    text, _ = name_and_unit(header[:200])
    is_generic = any(re.fullmatch(pattern, simplify(text)) for pattern in _QUANTITIES)
    alone = _by_words(text)
    heading = _by_words(group[:200])
    if is_generic or (
        not _by_symbol(text).names and alone.names[:1] in ((), ("rho",), ("fy",), ("As",))
    ):
        return _by_words(f"{group[:200]} {text}") if heading.names or heading.is_other else Guess()
    return Guess()
