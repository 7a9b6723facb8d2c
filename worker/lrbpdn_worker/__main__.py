"""`python -m lrbpdn_worker` is `lrbpdn worker`."""

import sys

from lrbpdn.errors import Error
from lrbpdn_worker.main import run_worker

if __name__ == "__main__":
    try:
        run_worker()
    except Error as error:
        sys.exit(error.detail)
