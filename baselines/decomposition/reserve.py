"""Reserve is priced as a side row. It also narrows the outputs that are possible."""

import numpy as np

from baselines.decomposition.grid import Spans, spans_of
from baselines.engine.output_windows import loss_range
from baselines.engine.presolve import intersect
from eedmodel.algebra.program import MW_TOLERANCE
from eedmodel.compiled.arrays import TaskArrays


def within_reserve(data: TaskArrays, spans: Spans) -> Spans | None:
    """The outputs that can still hold the reserve; None if there are none.

    With knee = p_max − ramp_up, the reserve is Σ (p_max − max(P, knee)). That limits how far outputs rise above
    their knees. Σ P is demand plus loss, so it also limits how far they sink below them.
    """
    if not np.isfinite(data.reserve).any():
        return spans
    lower, upper = spans.hull((len(data.demand), len(data.p_min)))
    knee, spare = (
        np.maximum(data.p_max - data.ramp_up, data.p_min),
        data.p_max.sum() * (1 + 1e-14) - data.reserve + MW_TOLERANCE,
    )
    raised, sunk = np.maximum(lower, knee), np.maximum(knee - upper, 0)
    room_above = spare - raised.sum(axis=1)
    room_below = spare - data.demand - loss_range(data, lower, upper)[0] - sunk.sum(axis=1)
    if min(room_above.min(), room_below.min()) < 0:
        return None
    lowest, highest = knee - sunk - room_below[:, None], raised + room_above[:, None]
    if (lowest <= lower).all() and (highest >= upper).all():
        return spans
    windows = zip(lowest.ravel().tolist(), highest.ravel().tolist(), strict=True)
    kept = [intersect(bands, [window]) for bands, window in zip(spans.bands(), windows, strict=True)]
    return spans_of(kept) if all(kept) else None
