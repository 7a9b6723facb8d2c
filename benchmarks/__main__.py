"""Every benchmark in turn, each in a process of its own.

python -m benchmarks [--movielens PATH] [--citeulike FOLDER] [NAME ...]
"""

import argparse
import subprocess
import sys

NEED_MOVIELENS = ("paper", "nights")
TAKE = {
    "movielens": (*NEED_MOVIELENS, "ratings", "lists", "top_ten", "service", "workers"),
    "citeulike": ("lists", "features"),
}
NAMES = (
    "kernel",
    "paper",
    "ratings",
    "lists",
    "top_ten",
    "features",
    "tables",
    "seismic",
    "field",
    "scale",
    "cluster",
    "reading",
    "service",
    "workers",
    "nights",
    "first_job",
    "startup",
    "soak",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--movielens", help="GroupLens's ratings.dat of MovieLens 1M")
    parser.add_argument("--citeulike", help="the folder of citeulike-a")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"among {', '.join(NAMES)}")
    arguments, failed = parser.parse_args(), []
    for name in arguments.names or NAMES:
        print(f"\n## {name}\n", flush=True)
        if name in NEED_MOVIELENS and not arguments.movielens:
            print("Skipped: it needs MovieLens 1M. Run `make bench MOVIELENS=path/to/ratings.dat`.")
            continue
        given = [
            f"--{data}={path}" for data in TAKE if name in TAKE[data] and (path := getattr(arguments, data))
        ]
        if subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *given], check=False).returncode:
            failed.append(name)
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
