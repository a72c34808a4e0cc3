"""The process of ``eed`` and of ``python -m eed``: how it starts and ends."""

import gc
import os
import sys
import threading
from contextlib import suppress


def _fill_the_cache() -> None:
    """Finish the compiling that a solve did not wait for, or runs with a short time limit would never get faster."""
    jobs = getattr(sys.modules.get("baselines.engine.warmup"), "left_behind", ())
    for job in (job for job in jobs if not job.done()):
        if sys.stderr.isatty():
            print("eed: compiling for later runs; Ctrl-C skips it.", file=sys.stderr)  # noqa: T201
        job.exception()


def main() -> None:
    # Libraries make many objects that are never freed. The collector would go through them again and again as they
    # are imported, and once more at the exit.
    gc.set_threshold(200_000)
    from eed.cli import run

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        status = run(sys.argv[1:])
        sys.stdout.flush()
    except BrokenPipeError:
        os._exit(1)
    with suppress(KeyboardInterrupt):
        _fill_the_cache()
    if any(thread.name in ("highs", "numba", "solver", "scip_0") for thread in threading.enumerate()):
        # The answer is out. Work that was told to stop must not hold up the exit.
        sys.stderr.flush()
        os._exit(status)
    gc.freeze()
    sys.exit(status)


if __name__ == "__main__":
    main()
