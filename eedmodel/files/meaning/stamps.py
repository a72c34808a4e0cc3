"""A profile's time stamps, and the lengths of its periods that follow from them."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from eedmodel.errors import InputError, notify
from eedmodel.files.grid.cells import Cell, from_text_cell
from eedmodel.files.grid.moments import DAY, Moment, day_number, from_count, from_digits, moment_of

_HOUR = 3600
_PARTS = {
    "year": "year|yyyy",
    "month": "month",
    "day": "day",
    "hour": r"(hour|hr|h|he)s?(?![a-z]).*|hour(ending|beginning|ofday)|time ?[(\[](h|hr|hour)s?[)\]]",
    "clock": "time|hhmm",
    "minute": "min(ute)?",
    "period": r"(settlement|trading)?[ _]?(period|interval)s?(?![a-z]).*|sp|t",
}
_NUMERIC_STAMP = re.compile(r"date|time|epoch|unix", re.IGNORECASE)
# The Sundays on which clocks move, in Europe, North America, Australia and New Zealand: (month, first possible day).
_CHANGES = {_HOUR: ((3, 8), (3, 25), (4, 1), (9, 24), (10, 1)), -_HOUR: ((10, 25), (11, 1), (4, 1))}

Column = tuple[str, list[Cell]]
"""A heading, and the cells under it."""


class Stamps(NamedTuple):
    texts: list[str]
    moments: list[Moment]
    cells: list[Cell]
    numbered: bool = False
    """Whether each day's periods are counted, so that a change of the clock shows at its end."""


class _Reading(NamedTuple):
    """The lengths under one order of day and month."""

    hours: list[float]
    remarks: list[str]
    fault: tuple[int, str] | None = None


def time_part(heading: str) -> str:
    return next((key for key, words in _PARTS.items() if re.fullmatch(words, heading.lower())), "")


def has_stamps(cells: Sequence[Cell]) -> bool:
    return any(cell.number is None and moment_of(from_text_cell(cell.text)) for cell in (cells[0], cells[-1]))


def stamps_in(columns: Sequence[Column], place: str) -> Stamps | None:
    """From one column, or from a date and an hour, or from a column for each of their parts."""
    found = [own for heading, cells in columns if (own := _column(heading, cells, place))]
    dates = next((own for own in found if own.moments[0].date), None)
    clocks = [own for own in found if any(moment.second for moment in own.moments)]
    if whole := [own for own in clocks if own.moments[0].date]:
        return max(whole, key=lambda own: own.moments[0].offset is not None)
    parts = {
        time_part(heading): [int(cell.number or 0) for cell in cells]
        for heading, cells in reversed(columns)
        if time_part(heading) and all(re.fullmatch(r"\d{1,6}([.,]0+)?", cell.text) for cell in cells)
    }
    if dates is None and parts.keys() >= {"year", "month", "day"}:
        texts = [
            f"{y}-{m:02}-{d:02}" for y, m, d in zip(parts["year"], parts["month"], parts["day"], strict=True)
        ]
        dates = Stamps(texts, [Moment(text, None, None) for text in texts], columns[0][1])
    if dates is None:
        return next(iter(clocks or found), None)
    if clock := clocks[0] if clocks else _counted(parts, dates):
        texts = [
            f"{re.sub('[ T]00:00:00$', '', a)} {b}" for a, b in zip(dates.texts, clock.texts, strict=True)
        ]
        moments = [b._replace(date=a.date) for a, b in zip(dates.moments, clock.moments, strict=True)]
        return Stamps(texts, moments, dates.cells, clock.numbered)
    if (most := max(Counter(moment.date for moment in dates.moments).values())) == 1:
        return dates
    if most > 25:
        notify(
            f"{place}: a date has {most} rows, and each is read as one hour. Add the time of day, or a duration."
        )
    return None


def _column(heading: str, cells: list[Cell], place: str) -> Stamps | None:
    texts: list[str] = []
    if has_stamps(cells):
        texts = [from_text_cell(cell.text) for cell in cells]
    elif _NUMERIC_STAMP.search(heading):
        for convert in (from_count, from_digits):
            own = [convert(float(cell.number or 0)) or "" for cell in cells] if cells[0].number else [""]
            texts = own if all(own) else texts
    moments = [moment for text in texts if (moment := moment_of(text))]
    if len(moments) < len(texts):
        cell = next(cell for cell, text in zip(cells, texts, strict=True) if not moment_of(text))
        found = repr(cell.text[:40]) if cell.text else "an empty cell"
        raise InputError(f"{cell.where(place)}: expected a time stamp like the others, found {found}.")
    if len(offsets := {moment.offset for moment in moments}) > 1:
        # In 00:00-01:00, what looks like an offset is the period's end.
        if len(offsets) > 3 or -(moments[0].offset or 0) == moments[1].second or not moments[0].date:
            moments = [moment._replace(offset=None) for moment in moments]
        elif None in offsets:
            k = next(
                k for k, own in enumerate(moments) if (own.offset is None) != (moments[0].offset is None)
            )
            raise InputError(
                f"{cells[k].where(place)}: of {texts[k - 1]} and {texts[k]}, only one has an offset from UTC. "
                "Give all of them one, or none."
            )
    return Stamps(texts, moments, cells) if texts else None


def _counted(parts: dict[str, list[int]], dates: Stamps) -> Stamps | None:
    """Hours or periods that are numbered within each day, from 0 or from 1."""
    numbers, length, minutes = parts.get("hour"), _HOUR, parts.get("minute")
    if numbers is None and (clock := parts.get("clock")):
        if max(clock) >= 100 and all(number % 100 < 60 for number in clock):
            numbers, minutes = [number // 100 for number in clock], [number % 100 for number in clock]
        elif any(after - before == 1 for before, after in pairwise(clock)):
            numbers = clock
    if numbers is None or max(numbers) > 25:
        numbers = numbers or parts.get("period")
        rows = Counter(moment.date for moment in dates.moments).values()
        count = next((n for n in (24, 48, 96, 144, 288) if abs(max(numbers or [0]) - n) <= n // 24), 0)
        if numbers is None or not count or max(rows) < 0.9 * count:
            return None
        length = DAY // count
    minutes = minutes or [0] * len(numbers)
    seconds = [length * number + 60 * minute for number, minute in zip(numbers, minutes, strict=True)]
    texts = [f"{second // _HOUR:02}:{second // 60 % 60:02}" for second in seconds]
    return Stamps(texts, [Moment("", second, None) for second in seconds], dates.cells, numbered=True)


def period_hours(stamps: Stamps, place: str, spaced: bool = True) -> list[float]:
    """The length of each period; none for a lone one. Where lengths are given, they need not be evenly ``spaced``."""
    ways: dict[tuple[int | None, ...], str] = {}
    for order in ("dmy", "mdy", "ymd"):
        ways.setdefault(tuple(day_number(m.date, order) if m.date else 0 for m in stamps.moments), order)
    readings = [_read(stamps, days, spaced) for days in ways]
    fitting = sorted((own for own in readings if own.fault is None), key=lambda own: len(own.remarks))
    if not fitting:
        # A reading in which every date exists is the likelier one.
        k, cause = max(
            (None not in days, own.fault) for days, own in zip(ways, readings, strict=True) if own.fault
        )[1]
        raise InputError(f"{place}, line {stamps.cells[k].line}: {cause}")
    best, *others = fitting
    if spaced and any(own.hours != best.hours and len(own.remarks) == len(best.remarks) for own in others):
        raise InputError(
            f"{place}, line {stamps.cells[1].line}: in {stamps.texts[1]}, the day or the month could come first, "
            "which gives other lengths. Write the dates as 2024-01-31."
        )
    for remark in best.remarks[:4]:
        notify(f"{place}, {remark}")
    if spaced and best.hours and best.hours[0] > 1:
        notify(f"{place}: by its time stamps, the first period lasts {best.hours[0]:g} hours.")
    return best.hours


def _read(stamps: Stamps, found: Sequence[int | None], spaced: bool) -> _Reading:
    texts, moments = stamps.texts, stamps.moments
    if None in found:
        return _Reading([], [], (k := found.index(None), f"{texts[k]} is not a day of the calendar."))
    days = [day or 0 for day in found]
    steps = _steps(moments, days)
    counts = Counter(step for step in steps if step > 0)
    usual = min(counts, key=lambda step: (-counts[step], step), default=_HOUR)
    if calendar := _by_calendar(moments, days, steps):
        return _Reading(calendar, [])
    remarks, faults, changed = [], [], set()
    for k, step in enumerate(steps, 1):
        if step == usual or (step > 0 and not spaced):
            continue
        jump, pair, day = step - usual, f"{texts[k]} follows {texts[k - 1]}", days[k - 1]
        if (not day or day not in changed) and _is_clock_change(stamps, days, k, jump, usual):
            changed.add(day)
            remarks.append(f"line {stamps.cells[k].line}: {pair}, which is read as the change of the clock.")
        elif jump > 0 and jump % DAY == 0 and usual < DAY and _may_skip_days(day, days[k], jump // DAY):
            remarks.append(f"line {stamps.cells[k].line}: {pair}; the days between them are left out.")
        elif not spaced:
            remarks.append(
                f"line {stamps.cells[k].line}: {pair}. The periods are taken in the order of their rows."
            )
        elif step <= 0:
            cause = f"{texts[k]} is there twice" if step == 0 else pair
            return _Reading([], [], (k, f"{cause}. List every period once, in order."))
        else:
            what = "Add what is missing" if step > usual else "Remove what does not belong"
            cause = f"{pair} after {_span(step)}, where others are {_span(usual)} apart"
            faults.append((k, f"{cause}. {what}; or, if periods differ in length, add a column 'duration'."))
    return _Reading([usual / _HOUR] * len(moments) if steps else [], remarks, min(faults, default=None))


def _steps(moments: Sequence[Moment], days: Sequence[int]) -> list[int]:
    """The seconds from each stamp to the next."""
    seconds = [moment.second or 0 for moment in moments]
    for k in range(1, len(days)):
        if days[k] and days[k] == days[k - 1] and seconds[k] == 0 and seconds[k - 1] >= 22 * _HOUR:
            seconds[k] = DAY  # a day's last stamp may be 00:00, as well as 24:00
    times = [
        DAY * day + second - (m.offset or 0) for day, second, m in zip(days, seconds, moments, strict=True)
    ]
    steps = [after - before for before, after in pairwise(times)]
    for k, step in enumerate(steps if not any(days) else ()):
        if step < 0 and 12 * _HOUR <= seconds[k] < 13 * _HOUR and _HOUR <= seconds[k + 1] < 2 * _HOUR:
            steps[k] += DAY // 2
        elif step <= -DAY // 2:
            steps[k] += DAY
    return steps


def _by_calendar(moments: Sequence[Moment], days: Sequence[int], steps: Sequence[int]) -> list[float]:
    """Days and months differ in length. Each is stamped with its start."""
    if not steps or not all(days) or len({moment.second or 0 for moment in moments}) > 1:
        return []
    dates = list(map(date.fromordinal, days))
    months = [12 * own.year + own.month for own in dates]
    if {b - a for a, b in pairwise(days)} == {1}:
        last = 1
    elif {b - a for a, b in pairwise(months)} == {1} and {own.day for own in dates} == {1}:
        last = (
            31 if dates[-1].month == 12 else (dates[-1].replace(month=dates[-1].month + 1) - dates[-1]).days
        )
    else:
        return []
    return [*(step / _HOUR for step in steps), 24.0 * last]


def _is_clock_change(stamps: Stamps, days: Sequence[int], k: int, jump: int, usual: int) -> bool:
    """Whether local time skips or repeats an hour here: in the night, and on a day when clocks do."""
    before = stamps.moments[k - 1]
    if jump not in _CHANGES or usual > _HOUR or before.offset is not None:
        return False
    night = 0 < (before.second or 0) + usual <= 4 * _HOUR and ((before.second or 0) + usual) % _HOUR in (
        0,
        usual,
    )
    if not days[k - 1]:
        return night and 23 * _HOUR <= usual * len(days) <= 25 * _HOUR and usual * len(days) + jump == DAY
    day = date.fromordinal(days[k - 1])
    return (
        (night or (stamps.numbered and days[k] != days[k - 1]))
        and day.weekday() == 6
        and any(day.month == month and 0 <= day.day - first < 7 for month, first in _CHANGES[jump])
    )


def _may_skip_days(before: int, after: int, count: int) -> bool:
    """A year of 8,760 hours lacks 29 February, and typical days are weeks apart."""
    if before == after:
        return False
    day = date.fromordinal(before + 1)
    return count >= 6 or (count, day.month, day.day) == (1, 2, 29)


def _span(seconds: int) -> str:
    return f"{seconds / _HOUR:g} h" if seconds >= _HOUR else f"{seconds / 60:g} min"
