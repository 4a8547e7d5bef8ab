"""Numbers as people write them: decimal commas, thousands separators, units and "<0.5"."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from statistics import median

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from engine.core.errors import Advice, Remedy, listing
from engine.options.reading import ReadOptions
from engine.reading.source import Source, UnsettledError
from engine.table.values import TEXT

# Ends a workbook's stored fraction, which thus cannot be taken for thousands or show a convention.
STORED = "e0"


def _form(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{thousands} '’\u00a0\u202f][0-9]{{3}})+(?:[{decimal}][0-9]*)?"
    plain = rf"(?:[0-9]+(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][+-]?[0-9]{{1,3}})?"
    return re.compile(rf"[+−-]?(?:{grouped}|{plain})")


_FORMS = {"point": _form(".", ","), "comma": _form(",", ".")}
_CELL = re.compile(
    r"(?P<bound>[<>]=?|[≤≥])? *(?P<money>[$€£¥] ?)?"
    r"(?P<number>[+−-]?[.,]?[0-9](?:[0-9.,'’]|[ \u00a0\u202f](?=[0-9]{3}))*(?:[eE][+-]?[0-9]+)?)"
    r"(?P<gap>\s*)(?P<unit>[%‰$€£¥]|[x×] ?10\S+|"
    r"[°/]?[^\W\d_]+[23]?(?:[ /^*·.]+[^\W_]+){0,4}\.?)?"
)
# What follows digits in a code, a rank, a date or a time of day, and so is no unit.
_NO_UNIT = re.compile(
    r"[A-Z]|st|nd|rd|th|[ap]\.?m\.?|[AP]M|[^\W\d]+\d\w+|.*\d{4}.*|(to|or|and|of) .*"
    r"|(?i:(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec).*)"
)
_PLAIN = r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?(e[+-]?[0-9]{1,2})?"
_PERHAPS_THOUSANDS = r"-?[1-9][0-9]{0,2}\.[0-9]{3}"
_BLANKS = ("", "NA", ".")
_BLANK_CELLS, _NO_CELL = pa.array(_BLANKS, pa.large_string()), pa.scalar(None, pa.large_string())
# With no more different values than these, "10 mg" and "<65" name levels.
_MOST_LEVELS_WITH_UNITS, _MOST_LEVELS_WITH_BOUNDS = 8, 5
_ACCOUNTING = re.compile(r"\( *([$€£¥.,0-9][^()]*?) *\)|([$€£¥.,0-9].*?) ?[-−]")
_MOST_FOOTNOTES = 9
_CODES = re.compile(r"[1-9]?[0-9](?:,[1-9]?[0-9])*")


def _is_word(cell: object) -> bool:
    return isinstance(cell, str) and cell not in _BLANKS and not re.fullmatch(_PLAIN, cell)


def plain_column(values: pd.Series) -> tuple[pd.Series, bool] | None:
    """A short cut for text that is plainly numbers: those, and whether it shows a decimal point."""
    if values.dtype != TEXT:
        return None
    cells = pa.array(values.array)
    if any(map(_is_word, cells[:5].to_pylist())):
        return None
    cells = pc.if_else(pc.is_in(cells, _BLANK_CELLS), _NO_CELL, cells)

    def all_match(texts: pa.Array, form: str) -> bool:
        return pc.all(pc.match_substring_regex(texts, f"^({form})$"), min_count=0).as_py() is True

    distinct = cells.unique()
    if not all_match(distinct, _PLAIN):
        return None
    pointed = distinct.filter(pc.match_substring(distinct, "."))
    if len(pointed) and all_match(pointed, _PERHAPS_THOUSANDS):
        return None
    numbers = np.array(cells.cast(pa.float64()).to_numpy(zero_copy_only=False))
    return pd.Series(numbers, copy=False), pc.all(pc.ends_with(pointed, STORED)).as_py() is False


@dataclass
class WrittenNumber:
    """A number as it was written. `readings` has its plain digits by each possible decimal sign."""

    bound: str
    unit: str
    readings: dict[str, str]
    stored: bool
    accounting: bool = False
    """Whether it is a negative that was written as (0.1) or 0.1-."""

    @property
    def is_ambiguous(self) -> bool:
        return len(set(self.readings.values())) > 1

    def digits(self, decimal: str) -> str:
        return self.readings.get(decimal) or next(iter(self.readings.values()))


def _cell(text: str) -> WrittenNumber | None:
    if len(text) > 400 or not (found := _CELL.fullmatch(text)):
        return None
    unit, number = found["unit"] or "", found["number"]
    if unit and _NO_UNIT.fullmatch(unit) and not (found["gap"] and len(unit) == 1):
        return None
    if unit not in ("", "%") and re.match("0[0-9]", number):
        return None
    digits = re.sub(r"[ '’\u00a0\u202f]", "", number).replace("−", "-")
    plain = {"point": digits.replace(",", ""), "comma": digits.replace(".", "").replace(",", ".")}
    readings = {sign: plain[sign] for sign, form in _FORMS.items() if form.fullmatch(number)}
    unit = f"{found['money'] or ''}{unit}".strip()
    stored = number.endswith(STORED)
    return WrittenNumber(found["bound"] or "", unit, readings, stored) if readings else None


def _accounting_cell(text: str) -> WrittenNumber | None:
    found = _ACCOUNTING.fullmatch(text) if len(text) <= 400 else None
    if not found or not (cell := _cell(found[1] or found[2])):
        return None
    readings = {sign: f"-{digits}" for sign, digits in cell.readings.items()}
    return replace(cell, readings=readings, accounting=True)


def _are_negatives(cells: dict[str, WrittenNumber], rows: int) -> bool:
    """Whether brackets or a final minus mean a negative here, and no grade, band or footnote.

    The column must be a measurement that also has positive numbers, and no other kind of negative.
    """
    marked = [cell.digits("point") for cell in cells.values() if cell.accounting]
    others = [cell.digits("point") for cell in cells.values() if not cell.accounting]
    return (
        bool(others)
        and not any(digits.startswith("-") for digits in others)
        and len(cells) > min(_MOST_LEVELS_WITH_BOUNDS, rows / 2)
        and (len(marked) > _MOST_FOOTNOTES or any("." in digits for digits in marked))
    )


def _code_lists(texts: Iterable[str]) -> list[list[int]]:
    """Each text's codes, if all could be lists of ticked boxes such as "2,3"; else nothing.

    No code is there twice. They rise, or else each also begins some list.
    """
    lists = []
    for text in texts:
        if "," in text or _cell(text):
            if not _CODES.fullmatch(text):
                return []
            lists.append([int(code) for code in text.split(",")])
    if any(len({*codes}) < len(codes) for codes in lists) or all(len(c) == 1 for c in lists):
        return []
    lead = {codes[0] for codes in lists}
    rise = all(codes == sorted(codes) for codes in lists)
    return lists if rise or all({*codes} <= lead for codes in lists) else []


def parse_cells(texts: Iterable[str], rows: int) -> dict[str, WrittenNumber]:
    """The numbers among a column's distinct texts. Empty unless it is a column of numbers."""
    cells, others = {}, 0
    for text in texts:
        if cell := _cell(text) or _accounting_cell(text):
            cells[text] = cell
        elif (others := others + 1) > 50:
            return {}
    if not _are_negatives(cells, rows):
        usual = {text: cell for text, cell in cells.items() if not cell.accounting}
        cells, others = usual, others + len(cells) - len(usual)
    different = len({cell.digits("point") for cell in cells.values()})
    if different <= min(_MOST_LEVELS_WITH_UNITS, rows / 2):
        bare = {text: cell for text, cell in cells.items() if cell.unit in ("", "%")}
        cells, others = bare, others + len(cells) - len(bare)
    return cells if not others or len(cells) > max(5, others) else {}


def signs_shown(cells: dict[str, WrittenNumber]) -> set[str]:
    """The decimal signs that some typed number of the column cannot do without.

    A column that may hold lists of codes shows none.
    """
    return set() if _code_lists(cells) else _needed_signs(cells)


def _needed_signs(cells: dict[str, WrittenNumber]) -> set[str]:
    return {min(c.readings) for c in cells.values() if len(c.readings) == 1 and not c.stored}


def _sizes(digits: Iterable[str]) -> list[float]:
    return sorted(size for text in digits if (size := abs(float(text))))


def _fits(odd: Sequence[float], usual: Sequence[float], room: float = 3) -> float:
    """The share of some sizes that lie in the range of others, widened by a factor."""
    return sum(usual[0] / room <= size <= usual[-1] * room for size in odd) / len(odd)


def _gap(odd: Sequence[float], usual: Sequence[float]) -> float:
    """By what factor one range of sizes lies beyond the other. Below 1 where they overlap."""
    return max(odd[0] / usual[-1], usual[0] / odd[-1])


class Numbers:
    """Reads one column of written numbers, and says what it assumed."""

    def __init__(
        self, source: Source, name: str, cells: dict[str, WrittenNumber], options: ReadOptions
    ) -> None:
        self.source, self.name, self.cells, self.options = source, name, cells, options

    def read(self, counts: dict[str, int], evidence: set[str]) -> dict[str, str]:
        """Plain digits for each text that is read as a number, given how often each occurs."""
        if self._holds_codes(counts, evidence):
            return {}
        digits = self._digits(evidence)
        if not self._one_unit(digits, counts):
            return {}
        if negative := next((text for text, cell in self.cells.items() if cell.accounting), None):
            self.source.notes.append(
                f"In '{self.name}', numbers written like {negative} were read as negative."
            )
        exact = {digits[text] for text, cell in self.cells.items() if not cell.bound}
        is_measurement = len(exact) > min(_MOST_LEVELS_WITH_BOUNDS, sum(counts.values()) / 2)
        choice = self.options.detection_limit if is_measurement else None
        for text, cell in self.cells.items():
            if cell.bound and choice == "half" and cell.bound[0] in "<≤":
                digits[text] = repr(float(digits[text]) / 2)
            elif cell.bound and choice in (None, "missing"):
                digits[text] = "" if choice else text
        return digits

    def _holds_codes(self, texts: Iterable[str], evidence: set[str]) -> bool:
        """Whether a cell such as "2,3" lists ticked boxes, by the file's other decimal signs."""
        if self.options.decimal == "comma" or not (lists := _code_lists(texts)):
            return False
        alone = {codes[0] for codes in lists if len(codes) == 1}
        has_commas = "comma" in evidence or self.source.semicolons
        example = next(text for text in texts if "," in text)
        if not (self.options.decimal or evidence == {"point"} or max(map(len, lists)) > 2):
            if not all({*codes} <= alone for codes in lists):
                return False
            if has_commas:
                self.source.warnings.append(
                    f"In '{self.name}', {example} was read as a fraction. If it lists codes, set "
                    "`decimal` to 'point'."
                )
                return False
        self.source.notes.append(
            f"'{self.name}' seems to list codes, as in {example}, and stays text. If those are "
            "fractions, set `decimal` to 'comma'."
        )
        return True

    def _digits(self, evidence: set[str]) -> dict[str, str]:
        """The plain digits of a number that could be read in two ways, such as "1,234".

        It follows the column's decimal sign, else the given one, else the file's.
        """
        unclear = [text for text, cell in self.cells.items() if cell.is_ambiguous]
        own, given = _needed_signs(self.cells), self.options.decimal
        if len(own) == 1:
            sign: str | None = min(own)
        elif given or self.source.typed:
            sign = given or "point"
        elif len(evidence) == 1:
            sign = min(evidence)
        else:
            has_comma = any("," in text for text in unclear)
            sign = None if has_comma or self.source.semicolons or own else "point"
        digits = {text: cell.digits(sign or "point") for text, cell in self.cells.items()}
        for mark in ",.":
            if odd := {text: self.cells[text] for text in unclear if mark in text}:
                others = _sizes(cell for text, cell in digits.items() if text not in odd)
                chosen = self._plausible(sign, odd, others)
                digits |= {text: cell.digits(chosen) for text, cell in odd.items()}
        return digits

    def _plausible(
        self, sign: str | None, odd: dict[str, WrittenNumber], others: list[float]
    ) -> str:
        """The decimal sign, unless it would set some cells far apart from the column's others."""
        example, cell = next(iter(odd.items()))
        if len(others) >= 5:
            sizes = {form: _sizes(c.readings[form] for c in odd.values()) for form in _FORMS}
            far, near = sorted(_FORMS, key=lambda form: -_gap(sizes[form], others))
            gap = _gap(sizes[far], others)
            if sign != near and gap > 3 and _fits(sizes[near], others) >= 0.9:
                sign = self.options.decimal or (near if gap > 100 else None)
                if sign and not self.options.decimal:
                    text = (
                        f"In '{self.name}', {example} was read as {cell.digits(near)}, which is "
                        "the size of its other values. If that is wrong, set `decimal`."
                    )
                    self.source.warnings.append(Advice(text, _remedy(example, cell, far)))
        if sign is None:
            raise UnsettledError(
                f"In the column '{self.name}' of '{self.source.name}', {example} could be a "
                "fraction or a number of thousands. Set `decimal` to 'point' or 'comma'.",
                *(_remedy(example, cell, form) for form in _FORMS),
            )
        return sign

    def _one_unit(self, digits: dict[str, str], counts: dict[str, int]) -> bool:
        """Whether all numbers are in one unit. Fractions among percentages are multiplied here."""
        units = {_unit_key(cell.unit): cell.unit for cell in self.cells.values() if cell.unit}
        if len(units) > 1:
            if len(units) <= 5:  # with more, it is free text
                self._keep_as_text(f"mixes the units {listing(units.values())}")
            return False
        if not units:
            return True
        unit = min(units.values())
        if unit != "%" and counts.keys() - self.cells.keys():
            strays = listing(sorted(counts.keys() - self.cells.keys()), 3)
            self.source.notes.append(
                f"'{self.name}' has {strays} among numbers in {unit}, and stays text. If that "
                "means missing, add it to `missing`."
            )
            return False
        bare = [text for text, cell in self.cells.items() if not cell.unit]
        marked = [text for text, cell in self.cells.items() if cell.unit]
        plain, written = (_sizes(digits[text] for text in texts) for texts in (bare, marked))
        if plain and written:
            most_are_bare = 2 * sum(counts[text] for text in bare) > sum(counts.values())
            factor = _factor(plain, written, unit, most_are_bare)
            if factor is None:
                self._keep_as_text(
                    f"has numbers with and without '{unit}' that may differ in scale"
                )
                return False
            for text in bare if factor != 1 else []:
                digits[text] = format(Decimal(digits[text]) * factor, "f")
            example = max(bare, key=lambda text: abs(float(digits[text])))
            self.source.warnings.append(
                f"In '{self.name}' only some cells have the unit '{unit}'. All were read in it, so "
                f"{example.removesuffix(STORED)} is {float(digits[example]):g} {unit}."
            )
        self.source.units[self.name] = unit
        return True

    def _keep_as_text(self, cause: str) -> None:
        self.source.warnings.append(
            f"'{self.name}' {cause}, and stays text. To use it, write all its values in one unit."
        )


def _remedy(text: str, cell: WrittenNumber, sign: str) -> Remedy:
    return Remedy(f"Read {text} as {cell.readings[sign]}", reading={"decimal": sign})


def _unit_key(unit: str) -> str:
    """A unit in the form in which it is compared, so that "Kg" is "kg" and "years" is "year"."""
    word = unit.casefold().replace(" ", "").rstrip(".").replace("²", "2").replace("^", "")
    return word.removesuffix("s") if len(word) > 2 else word


def _factor(plain: list[float], written: list[float], unit: str, most_are_bare: bool) -> int | None:
    """What brings numbers without a unit to the scale of those with it, if their sizes tell."""

    def fit(factor: int, room: float) -> float:
        scaled = [size * factor for size in plain]
        return _fits(written, scaled, room) if most_are_bare else _fits(scaled, written, room)

    if unit != "%":
        return 1 if fit(1, 1.25) >= 0.9 else None
    if median(plain) > 2:
        return 1
    same, fractions = fit(1, 3), fit(100, 3)
    if max(same, fractions) < 0.9 or abs(same - fractions) < 0.2:
        return None
    return 1 if same > fractions else 100
