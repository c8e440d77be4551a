"""The `sqppg` command."""

import sys

from ._native import run_command


def main() -> int:
    """Run the command line and return its exit code."""
    return run_command(["sqppg", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
