"""What a column's header says: the quantity, its unit, and which of several curves it is."""

import re
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from semibench.storage.readers.tables.quantities import QUANTITY_UNITS, base_of, plain_text

_TERMINALS = {
    "g": "g gs gate gatesource gatetosource bg tg backgate topgate bottomgate fg wl",
    "d": "d ds sd drain drainsource draintosource sourcedrain bl",
    "s": "s source sl",
    "b": "b bs bulk body sub subs substrate",
}
_BIPOLAR = {
    "vd": "vbe veb ve emitterv vemitter emittervoltage",
    "id": "ie emitteri iemitter emittercurrent",
    "vs": "vce vc vcollector collectorv collectorvoltage",
    "is": "ic icollector collectori collectorcurrent",
    "vb": "basev vbase basevoltage",
    "ib": "basei ibase basecurrent",
}
_OTHERS = {
    "v": "v u volt volts voltage bias biasvoltage voltagebias vbias biasv dcbias vdc dcv dcvoltage "
    "vsweep sweepvoltage potential ewe va av vf vanode anodev anodevoltage vak vapp vdiode "
    "forwardvoltage reversevoltage reversebias "
    "spannung tension voltaje tensione tensao 电压 電圧",
    "i": "i current curr amps amp ia ai if ianode anodei anodecurrent idiode forwardcurrent "
    "photocurrent dci strom courant corriente corrente 电流 電流",
    "j": "j currentdensity jd",
    "c": "c cp cap capacitance capacity cm cdata cpar parallelcapacitance cmeas kapazitat capacite "
    "capacitancia cox cg cgg cgb cgc cgs cgd cmos gatecapacitance cj cjunction cbd cbs chf 电容",
    "cs": "cs cser seriescapacitance",
    "g": "g gp conductance gdata parallelconductance",
    "b": "b susceptance",
    "rp": "rp rpar parallelresistance",
    "rs": "rs r esr seriesresistance",
    "d": "d df dissipation dissipationfactor dispersion tand tandelta tanδ losstangent",
    "f": "f freq frequency frequenz frequence frecuencia omega ω angularfrequency",
    "t": "t time times elapsed elapsedtime timestamp stresstime tstress relativetime zeit temps "
    "tiempo second seconds minutes hours days 时间",
    "dvt": "dvt dvth deltavt deltavth δvt δvth vtshift vthshift thresholdshift "
    "thresholdvoltageshift",
    "vt": "vt vth thresholdvoltage",
    "z_real": "zreal zre rez realz zr z' z'a zprime real re realimpedance",
    "z_imag": "zimag zim imz imagz zi z'' z''b imag im imaginary x reactance imaginaryimpedance",
    "z_abs": "zabs z absz zmod modz zmag impedance magnitude",
    "phase": "phase theta θ phi φ phasez zphz zphase angle phaseangle",
    "temperature": "temperature temp temperatur temperatura sampletemperature sampletemp",
    "dose": "dose totaldose tid",
}
_METER_PAIRS = "ab ba gb bg ac ak gs gd db sb"
# Without a unit, these could be a voltage, or a current of any scale.
_TOLD_BY_UNIT = {"drain": "vd", **dict.fromkeys(("draincurrentdensity", "idw", "idsw"), "id")}
LONGEST_NAME = 200
SOME_BIAS = "?"
STEPPED_BIASES = frozenset(["vg", "vd", "vb"])
GATE_CAPACITANCES = frozenset(["cox", "cg", "cgg", "cgb", "cgc", "cmos", "gatecapacitance", "cpgb"])
JUNCTION_CAPACITANCES = frozenset(["cj", "cjunction", "cbd", "cbs"])
BIPOLAR_NAMES = frozenset(" ".join(_BIPOLAR.values()).split())
_UNIT_IN_NAME = {
    **{name: name for name in ("minutes", "hours", "days")},
    **dict.fromkeys(("omega", "ω", "angularfrequency"), "rad/s"),
}


def _vocabulary() -> dict[str, str]:
    names = {}
    for terminal, spellings in _TERMINALS.items():
        for letter, words in (("v", "v u volt voltage bias"), ("i", "i current curr")):
            for word, spelling in product(words.split(), spellings.split()):
                names[word + spelling] = letter + terminal
                if len(spelling) > 2 or len(word) > 1:
                    names[spelling + word] = letter + terminal
    for terminal, spelling in (("g", "gate"), ("g", "grille"), ("d", "drain")):
        for letter, german, french in (("v", "spannung", "tension"), ("i", "strom", "courant")):
            spellings_abroad = spelling + german, french + spelling, f"{french}de{spelling}"
            names |= dict.fromkeys(spellings_abroad, letter + terminal)
    for quantity, words in (*_BIPOLAR.items(), *_OTHERS.items()):
        names |= dict.fromkeys(words.split(), quantity)
    # A capacitance unit names its columns after the two terminals, as in Cp_AB.
    meter = {"cp": "c", "cs": "cs", "gp": "g", "rp": "rp", "rs": "rs", "d": "d", "dcv": "v"}
    meter |= {"f": "f", "z": "z_abs", "theta": "phase", "r": "rs", "x": "z_imag"}
    for (word, quantity), pair in product(meter.items(), _METER_PAIRS.split()):
        names.setdefault(word + pair, quantity)
    names |= dict.fromkeys(("gate", "vgb", "栅压", "栅极电压"), "vg")
    names |= dict.fromkeys(("channelcurrent", "漏极电流"), "id")
    return names | _TOLD_BY_UNIT | {"漏极电压": "vd"}


_NAMES = _vocabulary()
_FILLERS = re.compile(
    r"\b(?:meas|measured|set|applied|programmed|avg|mean|smu[ -]?[a-d\d]?|ch(?:annel)? ?\d)\b"
)
_BRACKETS = re.compile(r"\s*[(\[{<]((?:[^()\[\]{}<>]|\([^()]*\))*)[)\]}>]\s*$")
_CONDITION = re.compile(
    r"[\s,;@(\[_]*(?:\b(?:at|for)\s+)?([A-Za-z][A-Za-z_]{0,15}?)\s*=\s*"
    r"([-+]?[\d.,]*\d(?:[eE][-+]?\d+)?\s?(?:[umkM]?(?:V|Hz|K|A)|°?C|(?:[mk]?s|min|h|[num]m)\b)?)[)\]]?"
)
# Only a frequency or a temperature is told by its unit; a voltage may be any terminal's.
_BARE_CONDITION = re.compile(
    r"(?:[\s,;@(\[_]+(?:at\s+)?|^)([-+]?\d[\d.]*\s?(?:([kM]?Hz)|K|(?:°|deg)?C|(m?V)))[)\]]?(?![\w/])"
)
# Id_Vg2 is numbered, but Id_Vg2V is at a bias.
_JOINED_CONDITION = re.compile(r"[ _](V[gdb]s?)(?:[ _]?(-?\d[\d.]*m?V)\b| ?=)", re.IGNORECASE)
_ORIGIN_SUBSCRIPT = re.compile(r"\\-\((\w+)\)")
_RECAST = re.compile(r"(log10|log|lg|ln)[ _]?[(|]*([A-Za-z_]+)[)|]*|(1)/\(?(Cp?)\)?(?:\^|\*\*)?2")
_NODE = re.compile(r"([vi])\(v?(g|d|gate|drain)\)", re.IGNORECASE)
_FUNCTION = re.compile(r"(abs|re|im|real|imag|phase)\s*\((\w+)\)", re.IGNORECASE)
_NUMBERED = re.compile(r"(.+?)[ _.#-]*(\d{1,4})")
_QUALIFIERS = "forward|fwd|fw|reverse|rev|rv|backward|bwd|bw|up|down|dark|light|lin|linear|sat"
_ONE_OF_MANY = r"(?:pixel|dev|device|dut|die|cell|sample|run|scan|sweep)[ _]?\d+"
_QUALIFIED = re.compile(rf"(.+?)[ _-]+({_QUALIFIERS}|{_ONE_OF_MANY})", re.IGNORECASE)
_PREFIXED = re.compile(rf"({_QUALIFIERS}|{_ONE_OF_MANY})[ _:-]+(.+)", re.IGNORECASE)
_LETTERED = re.compile(r"(\w{2,30})[ _]([A-Z])((?: ?[(\[].*)?)")
_HARMLESS = re.compile(
    rf"{_QUALIFIERS}|{_ONE_OF_MANY}|abs|meas|measured|set|avg|mean|(?:[md]|smu|ch|run)? ?\d*",
    re.IGNORECASE,
)
_BY_UNIT = {("t", "K"): "temperature", ("g", "V"): "vg", ("d", "A"): "id", ("d", "V"): "vd"}


class Meaning(NamedTuple):
    quantity: str | None = None
    unit: str | None = None
    group: str = ""
    conditions: tuple[tuple[str, str], ...] = ()
    """Biases named in the header, as in ``Id (Vd = 0.1 V)``."""
    word: str = ""
    """The name by which the quantity was recognised."""
    negated: bool = False
    recast: str = ""
    """What the column holds in place of the quantity itself: "log10", "ln" or "1/x^2"."""
    remark: str = ""
    """Text in brackets that was not understood, and so might be a unit."""


@lru_cache(maxsize=4096)
def meaning_of(header: str) -> Meaning:
    text = _ORIGIN_SUBSCRIPT.sub(r"\1", plain_text(header[:LONGEST_NAME]).strip())
    if recast := _recast(text):
        return recast
    text, conditions = split_conditions(text.strip("'\"") if header[:1] in "'\"" else text)
    text = _FUNCTION.sub(r"\1 \2", _NODE.sub(r"\1\2", text)).rpartition("__")[2]
    unit, remark, groups = None, "", ["=".join(pair) for pair in conditions]
    while (match := _BRACKETS.search(text)) and match.start():
        text, inside = text[: match.start()], match[1].strip()
        if text.endswith("'") and inside in {"a", "b"}:
            continue
        if unit is None and _could_be_unit(inside):
            unit = inside
        elif inside.lower() in {"gate", "drain"} and _lookup(f"{inside} {text}"):
            text = f"{inside} {text}"
        elif not _lookup(inside) or _lookup(inside) != _lookup(text):
            groups.append(inside)
            remark = remark if _HARMLESS.fullmatch(inside) else inside
    if unit is None and not _lookup(text):
        text, unit = _trailing_unit(text)
    word = _lookup(text)
    if not word and (match := _QUALIFIED.fullmatch(text) or _NUMBERED.fullmatch(text)):
        stem, stem_unit = split_unit(match[1])
        # V1, I2 and the like are channels, whose terminals only the user knows.
        if _lookup(stem) and (len(text) > 3 or len(stem) > 1):
            word, unit = _lookup(stem), unit or stem_unit or None
            groups.append(match[2])
    if not word and (match := _PREFIXED.fullmatch(text)) and (word := _lookup(match[2])):
        groups.append(match[1])
    quantity = _quantity(word, unit)
    negated = text.startswith(("-", "minus")) and quantity in QUANTITY_UNITS
    unit = unit or _UNIT_IN_NAME.get(word)
    return Meaning(quantity, unit, " ".join(groups), conditions, word, negated, remark=remark)


def meanings_of(headers: list[str]) -> list[Meaning]:
    """Beside ``Id_B``, the A of ``Id_A`` is no unit: the letters tell curves apart."""
    meanings = [meaning_of(header) for header in headers]
    lettered = {at: m for at, text in enumerate(headers) if (m := _LETTERED.fullmatch(text))}
    stems = {m[1] for at, m in lettered.items() if m[2] == "B" and not meanings[at].quantity}
    stems &= {match[1] for match in lettered.values() if match[2] == "A"}
    for at, match in lettered.items():
        if match[1] in stems and (meaning := meaning_of(match[1] + match[3])).quantity:
            meanings[at] = meaning._replace(group=f"{meaning.group} {match[2]}".strip())
    return meanings


def _quantity(word: str, unit: str | None) -> str | None:
    if not unit:
        return None if word in _TOLD_BY_UNIT else _NAMES.get(word)
    base = base_of(unit) or ""
    if word in {"gate", "drain"} and base == "A":
        return f"i{word[0]}"
    if word in {"x", "re", "im", "real", "magnitude"} and base != "ohm":
        return None
    return _BY_UNIT.get((_NAMES.get(word, ""), base), _NAMES.get(word))


def _recast(text: str) -> Meaning | None:
    """The logarithm of a current, or 1/C², as saved for a plot."""
    name, unit = (text, "") if _RECAST.fullmatch(text) else split_unit(text)
    match = _RECAST.fullmatch(name)
    word = _lookup(match[2] or match[4]) if match else ""
    if not match or _NAMES.get(word) not in ({"c"} if match[3] else {"i", "id"}):
        return None
    if match[3]:
        unit = re.sub(r"1/(\w+?)\^?2|(\w+?)\^?-2", r"\1\2", unit)
    how = "1/x^2" if match[3] else "ln" if match[1] == "ln" else "log10"
    return Meaning(_NAMES[word], unit or None, word=word, recast=how)


def split_conditions(text: str) -> tuple[str, tuple[tuple[str, str], ...]]:
    """The header without what was fixed, and that as pairs. A terminal not named is `SOME_BIAS`."""
    text = _JOINED_CONDITION.sub(r" \1=\2", text)
    pairs = _CONDITION.findall(text)
    text = _CONDITION.sub(" ", text)
    for value, hertz, volts in _BARE_CONDITION.findall(text):
        pairs.append(("f" if hertz else SOME_BIAS if volts else "T", value))
    return _BARE_CONDITION.sub(" ", text).rstrip(" -").strip(), tuple(pairs)


def split_unit(label: str) -> tuple[str, str]:
    match = _BRACKETS.search(label) if len(label) <= LONGEST_NAME else None
    return (label[: match.start()], match[1].strip()) if match else (label, "")


@lru_cache(maxsize=4096)
def squeezed(text: str) -> str:
    """Only the letters, digits and primes, in lower case."""
    text = text.lower().replace('"', "''").translate(str.maketrans("äéèã", "aeea"))
    return re.sub(r"[^\w']|_", "", text)


def _lookup(text: str) -> str:
    text = text.lower().replace("_", " ").replace("∆", "δ")
    plain = _FILLERS.sub(" ", text)
    bare = re.sub(r"^(?:abs|minus) ?|(?:meas|set|abs)$", "", plain.strip())
    for spelling in (text, plain, bare):
        if squeezed(spelling) in _NAMES:
            return squeezed(spelling)
    # "Gate voltage Vg" says it twice.
    first, _, last = text.strip().rpartition(" ")
    same = _NAMES.get(squeezed(first), "?") == _NAMES.get(squeezed(last))
    return squeezed(last) if same else ""


def _could_be_unit(text: str) -> bool:
    """A unit that is garbled or arbitrary must be refused, not passed over as a remark."""
    if not text or text.isdigit():
        return False
    odd = re.fullmatch(
        r".{0,3}[AVF]|a\.?u\.?|arb.*|norm.*|.*/.*|%|dB.{0,3}|[^\x00-\x7f].{0,4}", text
    )
    return bool(base_of(text) or odd)


def _trailing_unit(text: str) -> tuple[str, str | None]:
    """A unit after a slash, a comma, "in", an underscore or a space."""
    for cut in re.finditer(r"\s+in\s+|\s*[/,_ :.-]\s*", text):
        # R turns "Id(uA)" into "Id.uA.".
        name, unit = text[: cut.start()], text[cut.end() :].strip(".")
        unit = unit.replace("_per_", "/").replace("_", "/")
        if _lookup(name) and (
            base_of(unit)
            or (
                cut[0].strip() == "/" and not _lookup(unit) and len(unit) < 4 and unit[-1:] in "AVF"
            )
        ):
            return name, unit
    return text, None
