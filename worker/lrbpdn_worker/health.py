"""`python -m lrbpdn_worker.health` exits with 0 if a worker on this host is up, with its Redis and files."""

import socket
import sys

from lrbpdn.errors import Error
from lrbpdn_jobs.connection import Steps, connect
from lrbpdn_jobs.settings import Settings
from lrbpdn_jobs.storage import open_storage

if __name__ == "__main__":
    try:
        redis_url, storage_url = Settings.load().backends()
        open_storage(storage_url, is_new=lambda: False)  # A check writes nothing.
        workers = Steps(connect(redis_url), "upkeep")("survey")["workers"]
    except Error as error:
        sys.exit(error.detail)
    if socket.gethostname() not in {worker.rpartition(":")[0] for worker in workers}:
        sys.exit("No worker on this host is up.")
