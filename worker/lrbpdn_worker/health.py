"""`python -m lrbpdn_worker.health` exits with 0 if a worker on this host is up and reaches Redis."""

import socket
import sys

from lrbpdn.errors import Error
from lrbpdn_jobs.backend import Backend
from lrbpdn_jobs.settings import Settings

if __name__ == "__main__":
    try:
        workers = Backend(Settings.load()).upkeep.survey().workers
    except Error as error:
        sys.exit(error.detail)
    if socket.gethostname() not in {worker.rpartition(":")[0] for worker in workers}:
        sys.exit("No worker on this host is up.")
