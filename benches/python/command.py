"""The `sqppg` command on one thread, for the benchmarks that use it as an analyst would."""

import json
import subprocess
import sys
from typing import Any

# The exit codes of a run that has an answer, converged or not.
ANSWERED = (0, 1)


def run(*arguments: object) -> dict[str, Any]:
    """The command's JSON."""
    line = [sys.executable, "-m", "sqppg", *map(str, arguments), "--threads", "1", "--json"]
    finished = subprocess.run(line, capture_output=True, text=True, check=False)
    if finished.returncode not in ANSWERED:
        sys.exit(f"{' '.join(line)} failed: {finished.stderr}")
    answer: dict[str, Any] = json.loads(finished.stdout)
    return answer
