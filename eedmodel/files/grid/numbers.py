"""Numbers as people write them: decimal commas, thousands marks, and what a PDF makes of a minus or a power."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,4})?", re.ASCII)
_PLAIN_COMMA = re.compile(r"-?\d{1,40}(,\d{1,40})?", re.ASCII)
_MARKED = re.compile(r"([-+]?)([\d.,]*\d[.,]?)([eE][-+]?\d{1,4})?", re.ASCII)
_DASHES = re.compile("[−‐‑‒–—]")
_POWER = re.compile(r"\s*[×xX*·]\s*10\s*(?:\^|\*\*|(?=[-+]))\s*[({]?([-+]?\d+)[)}]?$")
_SUPERSCRIPT = re.compile("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_GROUPED = re.compile(r"[-+]?\d{1,3}([ '’]\d{3})+([.,]\d+)?")
_ONE_GROUP = re.compile(r"[1-9]\d{0,2}\.\d{3}", re.ASCII)
_THOUSANDS = {mark: re.compile(rf"[1-9]\d{{0,2}}(\{mark}\d\d)*(\{mark}\d{{3}})+") for mark in ".,"}


def ascii_signs(text: str) -> str:
    if text.isascii():
        return text
    return _DASHES.sub("-", unicodedata.normalize("NFKC", _SUPERSCRIPT.sub(r"^\g<0>", text)))


def tidy(text: str) -> str:
    """The text with its digits, signs and powers of ten in ASCII, and without spaces between thousands."""
    text = ascii_signs(text)
    text = _POWER.sub(r"e\1", re.sub(r"^([-+]) +|^[$€£₹] ?", r"\1", text))
    return re.sub("[ '’]", "", text) if _GROUPED.fullmatch(text) else text


def parse(text: str, decimal_mark: str = ".") -> Decimal | None:
    """The number with its printed digits, or None if the text is not one under this decimal mark."""
    if decimal_mark == "." and _PLAIN.fullmatch(text):
        return Decimal(text)
    if decimal_mark == "," and _PLAIN_COMMA.fullmatch(text):
        return Decimal(text.replace(",", "."))
    match = _MARKED.fullmatch(tidy(text)) if len(text) < 100 and ":" not in text else None
    if match is None:
        return None
    group = "," if decimal_mark == "." else "."
    whole, _, fraction = match[2].partition(decimal_mark)
    if not (fraction.isdigit() or not fraction) or (
        group in whole and not _THOUSANDS[group].fullmatch(whole)
    ):
        return None
    return Decimal(f"{match[1]}{whole.replace(group, '') or 0}.{fraction}{match[3] or ''}")


def evidence(texts: Iterable[str]) -> dict[str, int]:
    """The position of the first text that shows each case: only "." can be the decimal mark, only ",", or either.

    "?." and "?," are texts such as 1.234 and 1,234, which mean different numbers under the two.
    """
    found: dict[str, int] = {}
    for position, text in enumerate(texts):
        repeats = ("?." in found and _ONE_GROUP.fullmatch(text)) or (
            "," in found and _PLAIN_COMMA.fullmatch(text)
        )
        if not repeats and ("," in text or ("." in text and "." not in found)):
            point, comma = parse(text, "."), parse(text, ",")
            if point != comma:
                either = "?," if "," in text else "?."
                found.setdefault("." if comma is None else "," if point is None else either, position)
    return found
