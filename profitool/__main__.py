"""Where the process begins. It imports nothing until it can catch a Ctrl-C."""

import sys

_INTERRUPTED = 130


def main() -> None:
    try:
        from profitool.cli.main import main as run_command

        run_command()
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        sys.exit(_INTERRUPTED)


if __name__ == "__main__":
    main()
