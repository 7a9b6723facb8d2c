"""Downloads that go on from where a connection broke."""

import os
import uuid
from pathlib import Path
from typing import IO

from lrbpdn_client.connection import Connection, Patience


def fetch(connection: Connection, path: str, params: dict[str, str], out: IO[bytes]) -> None:
    """Write a reply's body to an empty, seekable file."""
    patience = Patience(connection.retry_for)
    while True:
        have = out.tell()
        headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={have}-"} if have else {})
        with (
            connection.attempt(patience),
            connection.open("GET", path, patience, params=params, headers=headers) as response,
        ):
            resumed = response.status_code == 206
            if not resumed:
                out.seek(0)
                out.truncate()
            for chunk in response.iter_bytes():
                out.write(chunk)
                if resumed:
                    patience.renew()
            return


def save(connection: Connection, path: str, params: dict[str, str], file: str | os.PathLike[str]) -> Path:
    """`fetch` to a path, which is replaced whole or not at all."""
    target = Path(file).resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        if target.exists() and not target.is_file():
            raise OSError(0, "This is not a regular file, so a download cannot replace it")
        with draft.open("wb") as out:
            fetch(connection, path, params, out)
        draft.replace(target)
    except OSError as error:
        if not isinstance(error, ConnectionError):
            error.filename = os.fspath(file)
        raise
    finally:
        draft.unlink(missing_ok=True)
    return Path(file)
