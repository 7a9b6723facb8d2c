"""`python -m lrbpdn_service` is `lrbpdn api`."""

import sys

from lrbpdn.errors import Error
from lrbpdn_service.server import run_api

if __name__ == "__main__":
    try:
        run_api(host=None, port=None)
    except Error as error:
        sys.exit(error.detail)
