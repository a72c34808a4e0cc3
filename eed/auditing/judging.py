"""Judge many claims on one case, each by ``eed.check``, and try those that fail on its variants."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

import instances
from baselines.engine.clock import Clock
from eed.api.check import check
from eed.api.inputs import to_compiled
from eed.api.pairs import impossible_pairs
from eed.api.results import Check
from eed.auditing.cases import Case
from eedmodel.errors import InputError
from eedmodel.oracle.violations import Violation
from eedmodel.results.result import ClaimDetail, ClaimVerdict, relative_gap

# From the one that says most against a claim.
OUTCOMES = ("impossible", "infeasible", "mismatch", "confirmed", "plausible", "feasible")
FAILURES = OUTCOMES[:3]


class Claim(NamedTuple):
    case: Case
    figures: Mapping[str, Decimal]
    """The cost, emission or ceed; or the mean or worst cost of several runs."""
    solution: Any = None
    quantity: str = "cost"
    """The figure whose gap is given."""
    paired: bool = True
    """Whether the cost and the emission are those of one schedule."""


def objective_of(figure: str) -> str:
    return "cost" if figure in ("mean", "worst") else figure


@dataclass
class Judgement:
    claim: Claim
    main: Check
    claims: dict[str, ClaimVerdict]
    details: dict[str, ClaimDetail]
    fits: list["Judgement"] = field(default_factory=list)
    """The same claim on each variant where it passes, with the nearest optimum first."""

    @property
    def broken(self) -> list[Violation]:
        return [violation for violation in self.main.violations if not violation.within_rounding]

    @property
    def faults(self) -> list[str]:
        """The figures that fail, and "schedule" if that does."""
        return [name for name, verdict in self.claims.items() if verdict in FAILURES] + ["schedule"] * bool(
            self.broken
        )

    @property
    def outcome(self) -> str:
        found = {*self.claims.values(), self.main.verdict, "feasible"}
        return next(word for word in OUTCOMES if word in found)

    @property
    def verdict_on_figures(self) -> ClaimVerdict | None:
        return min((v for v in self.claims.values() if v in OUTCOMES), key=OUTCOMES.index, default=None)

    @property
    def value(self) -> float | None:
        """The printed figure, or else the schedule's."""
        detail = self.details.get(self.claim.quantity)
        return detail.claimed if detail else self.main.objective

    @property
    def gap(self) -> float | None:
        return relative_gap(self.value, self.main.lower_bound)

    def is_misprint(self, name: str) -> bool:
        """Whether a figure has lost a digit, rather than claiming anything."""
        detail = self.details.get(name)
        return detail is not None and 5 * detail.claimed < (detail.lower_bound or 0)

    def excused_by(self, *doubts: instances.Doubt | None) -> str:
        """The doubts on our data, if they touch all that fails, or else the figure that was minimised."""
        names = [
            objective_of(name.replace("pair", "emission")) for name in self.faults or [self.claim.quantity]
        ]
        touching = [doubt for doubt in doubts if doubt and not set(names).isdisjoint(doubt.affects)]
        covered = all(any(name in doubt.affects for doubt in touching) for name in names)
        return touching[0].why if covered else ""


def judge(claims: Sequence[Claim]) -> list[Judgement | InputError]:
    """In the order given. The work goes case by case, so that each model is built once."""
    groups: dict[Case, list[int]] = defaultdict(list)
    for k, claim in enumerate(claims):
        groups[claim.case].append(k)
    found: dict[int, Judgement | InputError] = {}
    for case, places in groups.items():
        judged = _on_case(case, [claims[k] for k in places])
        found |= zip(places, judged, strict=True)
        failed = [
            j
            for j in judged
            if isinstance(j, Judgement) and j.faults and not any(map(j.is_misprint, j.faults))
        ]
        for variant in case.variants if failed else ():
            able = [judgement for judgement in failed if _might_fit(judgement, variant)]
            for own, other in zip(
                able, _on_case(variant, [_moved(j.claim, variant) for j in able]), strict=True
            ):
                if isinstance(other, Judgement) and not other.faults and other.main.lower_bound is not None:
                    own.fits = sorted([*own.fits, other], key=lambda fit: abs(fit.gap or 0))
    return [found[k] for k in range(len(claims))]


def _might_fit(judgement: Judgement, variant: Case) -> bool:
    """Not where the variant has no data on what fails, or the same limits on a unit that breaks them."""
    if not variant.system.has_emission and not {"emission", "ceed", "pair"}.isdisjoint(judgement.faults):
        return False
    beyond = {violation.unit for violation in judgement.broken if violation.kind == "limit"}
    units = zip(judgement.claim.case.system.units, variant.system.units, strict=False)
    return not any(a.name in beyond and (a.p_min, a.p_max) == (b.p_min, b.p_max) for a, b in units)


def _moved(claim: Claim, variant: Case) -> Claim:
    figures = {
        k: v for k, v in claim.figures.items() if objective_of(k) == "cost" or variant.system.has_emission
    }
    return claim._replace(case=variant, figures=figures)


def _on_case(case: Case, claims: Sequence[Claim]) -> list[Judgement | InputError]:
    found: list[Judgement | InputError] = []
    for claim in claims:
        try:
            found.append(_alone(claim))
        except InputError as error:
            found.append(error)
    # A schedule that confirms both figures shows by itself that the pair can be reached.
    pairs = [
        j
        for j in found
        if isinstance(j, Judgement)
        and j.claim.paired
        and j.claims.get("cost") == j.claims.get("emission") == "plausible"
    ]
    if pairs:
        boxes = [(j.details["cost"], j.details["emission"]) for j in pairs]
        verdicts = impossible_pairs(to_compiled(case.system, None), boxes, Clock(case.seconds))
        for judgement, impossible in zip(pairs, verdicts, strict=True):
            judgement.claims["pair"] = (
                "undecided" if impossible is None else "impossible" if impossible else "plausible"
            )
    return found


def _alone(claim: Claim) -> Judgement:
    """One figure at a time: a cost and an emission together would start a search for each row."""
    case, checks = claim.case, {}
    for name in dict.fromkeys([claim.quantity, *claim.figures]):
        objective = objective_of(name)
        if (bound := case.bound(objective)).value == float("inf"):
            raise InputError(f"{case.name} has no feasible schedule at this demand. {bound.reason}")
        own = name == objective and (claim.paired or name != "emission")
        claimed: dict[str, Any] = {f"claimed_{objective}": claim.figures.get(name)}
        checks[name] = check(
            case.system,
            claim.solution if own else None,
            objective=objective,
            time_limit=case.seconds,
            **claimed,
        )
    return Judgement(
        claim,
        checks[claim.quantity],
        {name: checks[name].claims[objective_of(name)] for name in claim.figures},
        {name: checks[name].claim_details[objective_of(name)] for name in claim.figures},
    )
