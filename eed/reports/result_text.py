"""Results and checks in words and tables."""

import heapq
import math
from collections import Counter

from eed.reports.digests import curtailed, is_long, period_labels, spread_grid
from eed.reports.front_text import checked_front_summary, pair_in_words
from eed.reports.wording import STOPS, Grid, Summary, labelled, number, percent
from eedmodel.oracle.violations import Violation
from eedmodel.results.result import Check, ClaimDetail, ClaimVerdict, Result

_MOST_VIOLATIONS_WITHIN_ROUNDING = 5
_MEASURES = dict.fromkeys(("water", "emission_cap", "user", "domain", "undefined"), "")
_MEASURES |= dict.fromkeys(("volume", "final_volume", "discharge", "discharge_zone", "spill"), "")
_MEASURES |= dict.fromkeys(("heat_limit", "heat_balance"), " MWth") | {"energy": " MWh"}
# What a violation says, where that is not "{unit} is {amount} {side} its {kind}".
_SENTENCES = {
    "balance": "{area} is {amount} {beside} demand plus losses",
    "heat_balance": "the heat is {amount} {beside} its demand",
    "domain": "{name} is {amount} outside its domain",
    "zone": "{unit} is {amount} inside a zone",
    "region": "{unit} is {amount} outside its region of power and heat",
    "hydro_power": "{unit} is {amount} {side} the power that its discharge and volume give",
    "volume": "the volume of {unit} is {amount} {side} {expected}",
    "final_volume": "{unit} ends {amount} {side} its final volume",
    "discharge": "the discharge of {unit} is {amount} {side} its limit",
    "discharge_zone": "the discharge of {unit} is {amount} inside a zone",
    "spill": "the spill of {unit} is {amount} {side} what is possible",
    "line": "the flow on {unit} is {amount} over its limit",
    "available": "{unit} is {amount} {side} what is available",
    "energy": "the energy in {unit} is {amount} {side} {expected}",
    "kirchhoff": "the flow on {unit} is {amount} off what the reactances around its loop allow",
}


def result_summary(result: Result) -> Summary:
    run = [result.method, STOPS[result.stopped_by], f"{result.seconds:.2f} s"]
    run += [f"{result.evaluations:,} evaluations"] if result.evaluations else []
    run += [f"seed {result.seed}"] if result.seed is not None else []
    facts = _totals(result) + _bound(result)
    if polish := result.polish:
        before = number(polish.before) + ("" if polish.feasible_before else " (infeasible)")
        work = f"{polish.iterations} Ipopt iterations, {polish.seconds:.2f} s"
        facts.append(("Polish", f"{before} before, {number(polish.after)} after; {work}"))
    if result.penalty == "per-unit" and result.penalty_factors:
        factors = zip(result.units, result.penalty_factors[0], strict=False)  # thermal units come first
        facts.append(("h", ", ".join(f"{name} {number(factor)}" for name, factor in factors)))
    run += [f"constraints={result.settings['constraints']}"] if "constraints" in result.settings else []
    subject = result.system or "System"
    headlines = [
        (f"{subject}, {'greatest' if result.maximised else 'least'} {result.minimised}", str(result.status))
    ]
    facts.append(("Method", ", ".join(run)))
    if second := result.verification:
        verdict = {True: "agrees", False: "conflicts", None: "undecided"}[second.agrees]
        headlines.append((f"{subject}, second opinion", verdict))
        bound = second.upper_bound if result.maximised else second.lower_bound
        figures = f"{result.minimised} {number(second.objective)}, bound {number(bound)}"
        facts.append(("Second", f"{second.method}: {second.status}, {figures}, {second.seconds:.2f} s"))
    return Summary(headlines, [*facts, ("Note", result.message)])


def check_summary(report: Check) -> Summary:
    if report.points is not None:
        return checked_front_summary(report)
    subject, hidden = (
        report.system or "System",
        len(report.violations) - len(worth_listing(report.violations)),
    )
    headlines = [(f"{subject}, schedule", str(report.verdict))] if report.verdict else []
    headlines += [(f"{subject}, claimed {name}", verdict) for name, verdict in report.claims.items()]
    facts = [("Schedule", verdict_in_words(report, hidden)), *_totals(report), *_bound(report)]
    facts += [
        (f"Claimed {name}", _claim_in_words(v, report.claim_details[name]))
        for name, v in report.claims.items()
        if name != "pair"
    ]
    facts += [("Claimed pair", pair_in_words(report.pair))] if report.pair else []
    if repaired := report.repaired:
        gap = "" if repaired.gap is None else f", gap {percent(repaired.gap)}"
        proof = "the nearest" if repaired.nearest else "the nearest found"
        cost = f"cost {number(repaired.cost)}, " if report.minimised != "cost" else ""
        where = f"{repaired.distance:.6g} MW away, {proof}"
        facts.append(("Repaired", f"{cost}{report.minimised} {number(repaired.objective)}{gap}; {where}"))
    return Summary(headlines, [*facts, ("Note", report.message)])


def period_grid(outcome: Result | Check, prices: list[float | None] | None) -> Grid:
    system, periods = outcome.data, outcome.periods or []
    measure = {"emission": system.emission_unit, "objective": ""}.get(outcome.minimised, system.currency)
    columns: dict[str, list[float | None]] = {
        "Demand (MW)": list(outcome.demand),
        **({"Heat demand (MWth)": list(system.heat_demand)} if system.heat_demand else {}),
        labelled("Cost", system.currency): [period.cost for period in periods],
    }
    if outcome.emission is not None:
        columns[labelled("Emission", system.emission_unit)] = [period.emission for period in periods]
    columns["Loss (MWh)"] = [period.loss for period in periods]
    if outcome.penalty_factors and outcome.penalty != "per-unit":
        columns["h"] = [factors[0] for factors in outcome.penalty_factors]
    if prices is not None:
        columns[f"Price ({measure}/MWh)" if measure else "Price (per MWh)"] = prices
    if heat_prices := getattr(outcome, "heat_prices", None):
        columns[f"Heat price ({measure}/MWh)" if measure else "Heat price (per MWh)"] = heat_prices
    if is_long(system):
        return spread_grid(system, columns)
    sizes = [max(abs(value or 0) for value in column) for column in columns.values()]
    rows = [
        [period, *(number(value, size=size) for value, size in zip(values, sizes, strict=True))]
        for period, *values in zip(period_labels(system), *columns.values(), strict=True)
    ]
    return Grid(["Period", *columns], rows)


def _totals(outcome: Result | Check) -> list[tuple[str, str]]:
    system = outcome.data
    totals = [
        ("Objective", outcome.objective if outcome.minimised == "objective" else None, ""),
        ("Cost", outcome.cost, system.currency),
        ("Emission", outcome.emission, system.emission_unit),
        (
            "Ceed",
            outcome.objective if outcome.minimised == "ceed" else None,
            f"{system.currency} (h: {outcome.penalty})",
        ),
        ("Loss", outcome.loss if system.has_losses else None, "MWh"),
    ]
    if outcome.schedule is not None and any(unit.available for unit in system.units):
        totals.append(("Curtailed", (system.period_hours @ curtailed(system, outcome.schedule)).sum(), "MWh"))
    return [(label, f"{number(value)} {measure}") for label, value, measure in totals if value is not None]


def _bound(outcome: Result | Check) -> list[tuple[str, str]]:
    side, bound = ("Upper", outcome.upper_bound) if outcome.maximised else ("Lower", outcome.lower_bound)
    if bound is None:
        return []
    origin, beyond = (
        ", stored" if outcome.bound_source == "stored" else "",
        "above" if outcome.maximised else "below",
    )
    below = f": the {outcome.minimised} is {beyond} the optimum" if (outcome.gap or 0) < -1e-8 else ""
    return [
        (f"{side} bound", f"{number(bound)} (on {outcome.minimised}, proven{origin})"),
        ("Gap", "" if outcome.gap is None else percent(outcome.gap) + below),
    ]


def _measure(violation: Violation) -> str:
    return _MEASURES.get(violation.kind, " MW")


def worth_listing(violations: list[Violation]) -> list[Violation]:
    """A printed 24-hour table misses every balance by a rounding error, which would bury the real ones."""
    real = [violation for violation in violations if not violation.within_rounding]
    return real if len(violations) - len(real) > _MOST_VIOLATIONS_WITHIN_ROUNDING else violations


def worst(violations: list[Violation], count: int) -> list[Violation]:
    """The largest ones, in their order."""
    chosen = heapq.nlargest(
        count, range(len(violations)), lambda k: (not violations[k].within_rounding, violations[k].amount)
    )
    return [violations[k] for k in sorted(chosen)]


def counted(violations: list[Violation]) -> str:
    kinds = ", ".join(
        f"{count:,} {kind}" for kind, count in Counter(v.kind for v in violations).most_common()
    )
    return f"{len(violations):,} violations: {kinds}"


def violation_grid(violations: list[Violation]) -> Grid:
    rows = [
        [
            f"{v.kind} {v.name}" if v.name else v.kind,
            v.unit or "-",
            {"region": "outside", "line": "over"}.get(v.kind, v.side),
            str(v.period or "-"),
            f"{v.amount:.6g}{_measure(v)}",
            f"{v.allowance:.2g}" + (" (enough)" if v.within_rounding else ""),
        ]
        for v in violations
    ]
    of_units = not any(v.unit and v.kind in ("balance", "line", "kirchhoff") for v in violations)
    return Grid(
        ["Violation", "Unit" if of_units else "Where", "Side", "Period", "Amount", "Rounding allows"], rows, 3
    )


def verdict_in_words(report: Check, hidden: int) -> str:
    if report.verdict is None:
        return ""
    more = f" {hidden} violations within rounding are listed by --json and --report." if hidden else ""
    real = [violation for violation in report.violations if not violation.within_rounding]
    if not real:
        return (
            "Every violation can come from its rounding."
            if report.violations
            else "It meets every constraint."
        ) + more
    (largest,) = worst(real, 1)
    when = (
        f"In period {period_labels(report.data)[largest.period - 1]}"
        if largest.period
        else "Over the horizon"
    )
    sentence = f"{when}, {_in_words(largest, report)}"
    return sentence + (f", the largest of {len(real)} violations." if len(real) > 1 else ".") + more


def _in_words(violation: Violation, report: Check) -> str:
    kind, unit, name, side = violation.kind, violation.unit, violation.name, violation.side
    if kind == "undefined":
        return f"{name or 'a constraint'} has no value: a logarithm, root or quotient in it is undefined"
    return _SENTENCES.get(kind, "{unit} is {amount} {side} its {kind}").format(
        unit=unit or "it",
        area=f"area {unit}" if unit else "it",
        name=name,
        kind=name or kind.replace("_", " "),
        amount=f"{violation.amount:.4g}{_measure(violation)}",
        side=side,
        beside="short of" if side == "under" else "above",
        expected=(kind == "volume" and _expected_volume(violation, report))
        or (kind == "energy" and _expected_energy(violation, report)),
    )


def _expected_volume(violation: Violation, report: Check) -> str:
    """A volume may break its limits, or the balance of water."""
    k = report.data.tables["volume"].index(str(violation.unit))
    plant, volume = report.data.reservoirs[k], report.volume[(violation.period or 0) - 1, k]
    beyond = max(plant.volume_min - volume, volume - plant.volume_max)
    return "its limit" if math.isclose(beyond, violation.amount) else "what its inflows and releases leave"


def _expected_energy(violation: Violation, report: Check) -> str:
    k = report.data.tables["energy"].index(str(violation.unit))
    store, energy = report.data.storage[k], report.energy[(violation.period or 0) - 1, k]
    if math.isclose(max(store.energy_min - energy, energy - store.energy_max), violation.amount):
        return "its limit"
    ending = violation.period == len(report.demand) and math.isclose(
        store.least_at_end - energy, violation.amount
    )
    return "what it must hold at the end" if ending else "what its charging and discharging leave"


def _claim_in_words(verdict: ClaimVerdict, claim: ClaimDetail) -> str:
    claimed = f"{claim.claimed:,.12g}"
    recomputed = (
        "" if claim.recomputed is None else f" The schedule recomputes to {number(claim.recomputed)}."
    )
    bound, beyond = (
        (claim.lower_bound, "below") if claim.upper_bound is None else (claim.upper_bound, "above")
    )
    if bound is not None and math.isinf(bound):
        return f"{claimed} cannot be reached: no schedule is feasible.{recomputed}"
    if verdict == "impossible" and bound is not None:
        margin = number(abs(bound - claim.claimed))
        return (
            f"{claimed} is {margin} {beyond} the proven bound: no feasible schedule reaches it.{recomputed}"
        )
    if verdict == "plausible":
        known = "no bound was proven" if bound is None else f"it is not {beyond} {number(bound)}"
        return f"{claimed}: {known}. Only a schedule could confirm it."
    return f"{claimed}, give or take {claim.allowance:.2g}.{recomputed}"
