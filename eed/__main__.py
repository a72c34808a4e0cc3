"""The process of ``eed`` and of ``python -m eed``."""

import gc


def main() -> None:
    # Libraries make many objects that are never freed. The collector would go through them again and again as they
    # are imported, and once more at the exit.
    gc.set_threshold(200_000)
    from eed import cli

    cli.main()


if __name__ == "__main__":
    main()
