"""Every benchmark in turn, each in a process of its own.

python -m benchmarks [--movielens PATH] [NAME ...]
"""

import argparse
import subprocess
import sys

NEED_MOVIELENS = ("paper",)
TAKE_MOVIELENS = ("paper", "ratings", "service", "workers")
NAMES = (
    "kernel",
    "paper",
    "ratings",
    "seismic",
    "scale",
    "reading",
    "service",
    "workers",
    "first_job",
    "startup",
    "soak",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--movielens", help="GroupLens's ratings.dat of MovieLens 1M")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"among {', '.join(NAMES)}")
    arguments, failed = parser.parse_args(), []
    for name in arguments.names or NAMES:
        print(f"\n## {name}\n", flush=True)
        if name in NEED_MOVIELENS and not arguments.movielens:
            print("Skipped: it needs MovieLens 1M. Run `make bench MOVIELENS=path/to/ratings.dat`.")
            continue
        given = ["--movielens", arguments.movielens] if arguments.movielens and name in TAKE_MOVIELENS else []
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *given], check=False).returncode:
            failed.append(name)
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
