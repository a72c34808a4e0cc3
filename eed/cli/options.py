"""Arguments and options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from eedmodel.errors import InputError


def option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, show_default=False)


SystemName = Annotated[
    str, typer.Argument(metavar="SYSTEM", help="A shipped name (see 'eed list') or a file.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Demand = Annotated[str | None, option("--demand", "MW", "A number, a comma-separated list, or a file.")]
Copies = Annotated[int | None, option("--copies", "N", "Repeat every plant; --demand is then the total.")]
Network = Annotated[bool, typer.Option("--network", help="Read a MATPOWER case with its DC network.")]
Objective = Annotated[str | None, option("--objective", "NAME", "cost (default), emission or ceed.")]
Penalty = Annotated[
    str | None, option("--penalty", "RULE", "h for ceed: max-max (default), per-unit or a number.")
]
EmissionCap = Annotated[float | None, option("--emission-cap", "TOTAL", "A limit on total emission.")]
Gap = Annotated[float, option("--gap", "SHARE", "The relative gap that counts as optimal. Default: 1e-6.")]
TimeLimit = Annotated[float | None, option("--time-limit", "SECONDS", "Default: 60; none for a heuristic.")]
Seed = Annotated[int | None, option("--seed", "N", "Makes a heuristic's run repeatable.")]
Evaluations = Annotated[int | None, option("--evaluations", "N", "A heuristic's budget. Default: 50000.")]
Settings = Annotated[list[str] | None, option("--set", "KEY=VALUE", "Change a setting; see 'eed methods'.")]
Out = Annotated[str | None, option("--out", "FILE", "Also write the result, as .json or .csv.")]
Columns = Annotated[
    str | None,
    option("--columns", "NAMES", "For a table: its columns, such as name,p_min,p_max,cost_linear."),
]
BaseMva = Annotated[
    float | None, option("--base-mva", "MVA", "For a table: its units are per unit on this base.")
]
LossFile = Annotated[str | None, option("--losses", "FILE", "A table of B-coefficients.")]
LossBase = Annotated[float | None, option("--loss-base", "MVA", "The losses are per unit on this base.")]
LossScale = Annotated[float | None, option("--loss-scale", "X", "Multiply B by this, such as 1e-4.")]
Report = Annotated[str | None, option("--report", "FILE.html", "Also write a page to look at.")]
Plot = Annotated[str | None, option("--plot", "FILE", "Also draw the main figure, as .png, .svg or .pdf.")]


Group = dict[str, Any]
"""The values of a group of options, as keyword arguments for the API."""

# By the name of the parameter that stands for them: each option with its type and default.
_GROUPS: dict[str, dict[str, tuple[Any, Any]]] = {
    "goal": {"objective": (Objective, None), "penalty": (Penalty, None), "emission_cap": (EmissionCap, None)},
    "run": {
        "gap": (Gap, 1e-6),
        "time_limit": (TimeLimit, None),
        "seed": (Seed, None),
        "evaluations": (Evaluations, None),
        "settings": (Settings, None),
    },
    "paths": {"out": (Out, None), "report": (Report, None), "plot": (Plot, None)},
    "source": {
        "demand": (Demand, None),
        "copies": (Copies, None),
        "network": (Network, False),
        "columns": (Columns, None),
        "base_mva": (BaseMva, None),
        "losses": (LossFile, None),
        "loss_base": (LossBase, None),
        "loss_scale": (LossScale, None),
    },
}


def grouped(command: Callable[..., Any]) -> Callable[..., Any]:
    """Put each group's options in the place of its parameter. The command receives them together."""
    own, kind = inspect.signature(command, eval_str=True).parameters, inspect.Parameter.KEYWORD_ONLY

    @functools.wraps(command)
    def gathering(**values: Any) -> Any:
        if "settings" in values:
            values["settings"] = _assignments(values["settings"])
        groups = {name: {key: values.pop(key) for key in _GROUPS[name]} for name in _GROUPS.keys() & own}
        return command(**groups, **values)

    parameters = [
        inspect.Parameter(key, kind, default=default, annotation=hint)
        for name, given in own.items()
        for key, (hint, default) in _GROUPS.get(name, {name: (given.annotation, given.default)}).items()
    ]
    # The options that only a table needs come last.
    parameters.sort(key=lambda parameter: parameter.name in list(_GROUPS["source"])[3:])
    gathering.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gathering.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return gathering


def _assignments(texts: list[str] | None) -> dict[str, str]:
    """The values of --set."""
    for text in texts or []:
        if "=" not in text:
            raise InputError(f"--set {text}: expected KEY=VALUE.")
    return {key.strip(): value.strip() for key, _, value in (text.partition("=") for text in texts or [])}
