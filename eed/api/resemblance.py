"""In words, how a user's data differs from a shipped system."""

import re
from collections import Counter, defaultdict
from typing import Any

from eedmodel.errors import notify
from eedmodel.system import System
from instances.differences import Difference
from instances.matching import Match, is_demand, matches

_MOST_SLIPS = 3


def remark_on_slips(system: System, place: str) -> None:
    """Where a few numbers differ from a shipped system's. Another demand, or a part left out, is no slip."""
    for match in matches(system, with_copies=False)[:1]:
        differences = [difference for difference in match.differences if not is_demand(difference)]
        # A part that only one side has, such as losses or all the ramps, was a choice.
        lacking = Counter(d.field for d in differences if not (d.yours and d.ours))
        chosen = {field for field, count in lacking.items() if count > 2}
        chosen |= {d.field for d in differences if not (d.unit or d.our_unit or (d.yours and d.ours))}
        slips = [difference for difference in differences if difference.field not in chosen]
        if 0 < len(slips) <= max(_MOST_SLIPS, len(match.units) // 2) and len(chosen) <= _MOST_SLIPS:
            notify(f"{place} is {in_words(match, differences)}. 'eed identify' compares them.")


def in_words(match: Match, differences: list[Difference], most: int = 3) -> str:
    """As "eld40, except that G7's quadratic term is 0.0357 where ours is 0.00357"."""
    name = match.system if match.copies == 1 else f"{match.copies} copies of {match.system}"
    clauses = summarised(differences)
    rest = sum(count for _, count in clauses[most:])
    texts = [text for text, _ in clauses[:most]] + [f"{rest} more differ{'s' * (rest == 1)}"] * bool(rest)
    listed = "; ".join(texts[:-1]) + "; and " * (len(texts) > 1) + "".join(texts[-1:])
    return f"{name}, except that {listed}" if texts else name


def summarised(differences: list[Difference], other: str = "ours") -> list[tuple[str, int]]:
    """Clauses, each with the number of differences that it covers. A field that differs throughout gets one."""
    groups = defaultdict(list)
    for difference in differences:
        groups[re.sub(r"\[\d+\]", "", difference.field)].append(difference)
    clauses = []
    for field, own in groups.items():
        if len(own) <= 2:
            clauses += [(_clause(difference, other), 1) for difference in own]
        elif not any(difference.yours for difference in own):
            clauses.append((f"it lacks {_noun(field)} in {len(own)} places", len(own)))
        elif not any(difference.ours for difference in own):
            clauses.append((f"it adds {_noun(field)} in {len(own)} places", len(own)))
        else:
            clauses.append((f"{_noun(field)} differs in {len(own)} places", len(own)))
    return sorted(clauses, key=lambda clause: clause[1] > 1)


def _noun(field: str) -> str:
    noun = (
        field.removeprefix("cost.").removeprefix("losses.").replace("fuels.cost.", "fuel ").replace(".", " ")
    )
    return noun + " term" * noun.endswith(("constant", "linear", "quadratic", "cubic"))


def _clause(difference: Difference, other: str) -> str:
    unit, field, yours, ours, our_unit = vars(difference).values()
    if isinstance(yours or ours, dict) and "name" in (yours or ours):
        return f"{other} has no {unit}" if yours else f"it lacks our {our_unit}"
    owner = unit if unit and not field.startswith("losses.") else ""
    owner = f"unit {owner}" if owner.isdecimal() else owner
    noun = _noun(field)
    if yours is None:
        return f"{owner or 'it'} has no {noun}" + f" where {other} has {shown(ours)}" * isinstance(
            ours, float
        )
    if ours is None and not isinstance(yours, float):
        return f"{owner or 'it'} has {noun} where {other} has none"
    start = f"{owner}'s {noun}" if owner else noun if unit or "." in field else f"the {noun}"
    place, verb = f" ({our_unit})" * bool(owner and our_unit != unit), "are" if noun.endswith("s") else "is"
    ending = f"{verb if other == 'ours' and ours is not None else 'has'} {shown(ours)}"
    return f"{start} {verb} {shown(yours)} where {other}{place} {ending}"


def shown(value: Any) -> str:
    if isinstance(value, list) and len(value) == 1 and isinstance(value[0], float):
        return shown(value[0])
    if isinstance(value, list):
        return f"[{', '.join(map(shown, value))}]" if len(value) <= 6 else f"{len(value):,} values"
    if isinstance(value, dict):
        return "given"
    return "none" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)
