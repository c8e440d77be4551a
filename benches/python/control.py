"""How the time and memory of the Rust example `minimum_fuel` grow with its steps. It needs Linux.

python benches/python/control.py
"""

import json
import re
import subprocess
import sys
import time
from pathlib import Path

STEPS = (1_000, 10_000, 100_000)
REPEATS = 5
# How often the peak of the example's memory is read.
POLL_SECONDS = 1e-3


def build() -> str:
    command = "cargo build --release -p sqppg --example minimum_fuel --message-format json"
    lines = subprocess.run(command.split(), check=True, stdout=subprocess.PIPE).stdout.splitlines()
    return str(next(filter(None, (json.loads(line).get("executable") for line in lines))))


def measure(program: str, steps: int) -> tuple[float, int, float]:
    """The solver's seconds and iterations, and the process's peak megabytes."""
    kilobytes = 0
    with subprocess.Popen([program, str(steps)], stdout=subprocess.PIPE, text=True) as process:
        # A child's own account of its peak would include that of Python, from before it began.
        while process.poll() is None:
            peak = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())
            kilobytes = int(peak[1]) if peak else kilobytes
            time.sleep(POLL_SECONDS)
        output = process.communicate()[0]
    found = re.search(
        r"converged.*after (\d+) iterations.*?([.\d]+) ms per iteration", output, re.DOTALL
    )
    if found is None:
        sys.exit(f"{steps} steps were not solved: {output}")
    return int(found[1]) * float(found[2]) / 1e3, int(found[1]), kilobytes / 1e3


def main() -> None:
    program = build()
    print("| Variables | Iterations | Seconds | Peak, MB | Growth |")
    print("| ---: | ---: | ---: | ---: | --- |")
    last = None
    for steps in STEPS:
        seconds, iterations, memory = min(measure(program, steps) for _ in range(REPEATS))
        growth = f"time {seconds / last[0]:.1f}x, memory {memory / last[1]:.1f}x" if last else ""
        print(f"| {3 * steps:,} | {iterations} | {seconds:.3f} | {memory:.0f} | {growth} |")
        last = seconds, memory


if __name__ == "__main__":
    main()
