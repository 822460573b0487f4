"""Where the process begins. It loads no file until it can catch a Ctrl-C."""

import gc
import sys

_INTERRUPTED = 130
# Python's default of 700 has the collector search the modules again and again while they load, and find nothing.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def main() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        from profitool.cli.main import main as run_command

        run_command()
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        sys.exit(_INTERRUPTED)
    finally:
        gc.freeze()  # files and ports are closed by now, and taking every class apart would only delay the exit


if __name__ == "__main__":
    main()
