"""How long the `lrbpdn` command takes to start, beside importing NumPy. Run: python -m benchmarks.startup"""

import statistics
import subprocess
import sys
import sysconfig
import time
from pathlib import Path

ROUNDS = 15
LIMIT = 4.0
"""The most that `lrbpdn --help` may take, in imports of NumPy."""

PEER, HELP = 'python -c "import numpy"', "lrbpdn --help"


def seconds(command: list[str]) -> float:
    began = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


def main() -> None:
    script = str(Path(sysconfig.get_path("scripts")) / "lrbpdn")
    commands = {PEER: [sys.executable, "-c", "import numpy"]}
    for line in (HELP, "lrbpdn solve --help", "lrbpdn submit --help"):
        commands[line] = [script, *line.split()[1:]]
    # In turns, so that a slow moment costs each alike. The first round only fills the caches.
    rounds = [{name: seconds(command) for name, command in commands.items()} for _ in range(ROUNDS + 1)][1:]
    medians = {name: statistics.median(times[name] for times in rounds) for name in commands}
    print(f"| command | median of {ROUNDS}, ms | beside NumPy |\n| --- | --- | --- |")
    for name, median in medians.items():
        print(f"| `{name}` | {1000 * median:.0f} | {median / medians[PEER]:.2f}× |")
    if medians[HELP] > LIMIT * medians[PEER]:
        sys.exit(f"`{HELP}` takes more than {LIMIT:g} times as long as importing NumPy.")


if __name__ == "__main__":
    main()
