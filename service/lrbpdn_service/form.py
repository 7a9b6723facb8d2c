"""A multipart body, with each file written to storage as it arrives."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from typing import Any

from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header

from lrbpdn.errors import InputError, OptionError
from lrbpdn.options import Options
from lrbpdn_jobs.errors import Refusal, StorageUnavailable
from lrbpdn_jobs.record import Upload, folder, new_id
from lrbpdn_jobs.storage import Storage, translated

_MOST_PARTS = 128
_LONGEST_FIELD = 4096


@dataclass(frozen=True)
class Layout:
    """What a route's form may hold. Files and extra fields come with their help text."""

    title: str
    help: str
    files: Mapping[str, str]
    options: Sequence[str]
    extras: Mapping[str, str] = field(default_factory=dict)


JOB = Layout(
    "JobForm",
    "One of `entries`, `entries_url`, `table` and `traces` is required.",
    {
        "entries": "The sampled entries: npz, parquet, CSV or Matrix Market, told by content.",
        "table": "Instead of entries: a table whose empty cells are to be filled, as CSV, xlsx or parquet.",
        "traces": "Instead of entries: seismic traces, as SEG-Y, SU, a zip of shots or an npz with `traces`.",
        "priors": "An npz with `U`, `V` or both, or a factors file.",
        "validation": "Entries that are scored, and never fitted or tuned on.",
        "row_features": "A table that describes the rows, such as users, with their ids in its first column.",
        "col_features": "The same for the columns, such as items with their titles and genres.",
    },
    tuple(Options.model_fields),
)


class Form:
    """Empty fields count as not given: that is how browsers and Swagger UI send what was left blank."""

    def __init__(self, layout: Layout, content_type: str, storage: Storage, digests: bool = False) -> None:
        self.id = new_id()
        """Of its folder in storage, and of the job that it may become."""
        self.fields: dict[str, str] = {}
        self.uploads: dict[str, Upload] = {}
        self._layout, self._storage, self._folder, self._wants_digests = (
            layout,
            storage,
            folder(self.id),
            digests,
        )
        self._digests: dict[str, Any] = {}
        self._parts, self._ended = 0, False
        self._headers: list[list[bytes]] = []
        self._open = ExitStack()
        self._write: Callable[[memoryview], object] | None = None
        self._name, self._size, self._text = "", 0, bytearray()
        self._filename: str | None = None
        kind, parameters = parse_options_header(content_type)
        if kind.lower() != b"multipart/form-data" or not parameters.get(b"boundary"):
            detail = "Send the form as multipart/form-data, as in: curl -F entries=@ratings.parquet"
            raise Refusal(415, "not_multipart", detail)
        self._boundary = parameters[b"boundary"]
        self._parser: MultipartParser | None = None

    def feed(self, data: bytes) -> None:
        try:
            self._parser = self._parser or self._new_parser()
            self._storage.check_room(len(data))
            with translated():
                self._parser.write(data)
        except FormParserError as error:
            raise Refusal(400, "invalid_multipart", f"The body is not valid multipart: {error}.") from None

    def finish(self) -> None:
        if not self._ended:
            detail = "The body ends before its closing boundary, so it was cut off. Send it again."
            raise Refusal(400, "incomplete_body", detail)

    def discard(self) -> None:
        """What cannot be removed now goes when the upload counts as abandoned."""
        with suppress(StorageUnavailable):
            try:
                self._open.close()
            finally:
                self._storage.remove_folder(self._folder)

    def fingerprint(self, options: Options) -> str:
        """Equal for the same files and options, whatever their order, spelling and file names."""
        files = {name: digest.hexdigest() for name, digest in self._digests.items()}
        return hashlib.sha256(json.dumps([files, options.named()], sort_keys=True).encode()).hexdigest()

    def _new_parser(self) -> MultipartParser:
        def header(place: int) -> Callable[[bytes, int, int], None]:
            def extend(data: bytes, start: int, end: int) -> None:
                self._headers[-1][place] += data[start:end]

            return extend

        return MultipartParser(
            self._boundary,
            {
                "on_part_begin": self._headers.clear,
                "on_header_begin": lambda: self._headers.append([b"", b""]),
                "on_header_field": header(0),
                "on_header_value": header(1),
                "on_headers_finished": self._begin_part,
                "on_part_data": self._add,
                "on_part_end": self._end_part,
                "on_end": lambda: setattr(self, "_ended", True),
            },
        )

    def _begin_part(self) -> None:
        headers = {name.lower(): value for name, value in self._headers}
        _, parameters = parse_options_header(headers.get(b"content-disposition"))
        self._parts += 1
        if b"name" not in parameters or self._parts > _MOST_PARTS:
            detail = f"Each part of the form needs a name, and there may be {_MOST_PARTS} at most."
            raise Refusal(400, "invalid_multipart", detail)
        self._name = parameters[b"name"].decode(errors="replace")
        self._filename = parameters.get(b"filename", b"").decode(errors="replace")[:255] or None
        self._size, self._text, self._write = 0, bytearray(), None
        name, files, fields = self._name, self._layout.files, (*self._layout.extras, *self._layout.options)
        if name in files or name in fields:
            return
        if self._filename:
            detail = f"There is no file field {name[:80]!r}. This form takes {', '.join(files)}."
            raise InputError(detail, "unknown_file", name[:80])
        if set(fields) >= Options.model_fields.keys():
            Options.parse({name: None})  # Refuses it, and suggests the nearest.
        detail = f"This form has no field {name[:80]!r}. It takes {', '.join(fields)}."
        raise OptionError(detail, "unknown_option", name[:80])

    def _add(self, data: bytes, start: int, end: int) -> None:
        chunk, name = memoryview(data)[start:end], self._name
        if not chunk:
            return
        if name == "shape" and self.fields.get(name, "").isdecimal():  # Form encoders send a list by items.
            self._text += f"{self.fields.pop(name)},".encode()
        if name in self.fields or name in self.uploads:
            raise OptionError(f"{name} is given twice. Give it once.", "repeated_field", name)
        self._size += len(chunk)
        if name not in self._layout.files:
            if self._size > _LONGEST_FIELD:
                fault = "a file" if self._filename else "far too long"
                takes = "a line of text" if name in self._layout.extras else Options.accepts(name)
                raise OptionError(f"{name} is {fault}. It takes {takes}.", field=name)
            self._text += chunk
            return
        if self._write is None:
            self._write = self._open.enter_context(self._storage.create(f"{self._folder}/{name}")).write
        self._write(chunk)
        if self._wants_digests:
            self._digests.setdefault(name, hashlib.sha256()).update(chunk)

    def _end_part(self) -> None:
        name = self._name
        self._open.close()
        if self._write:
            self.uploads[name] = Upload(f"{self._folder}/{name}", self._filename, self._size)
        elif name in self._layout.files and self._filename:
            detail = f"The {name} file {self._filename!r} is empty. Check that it was saved whole."
            raise InputError(detail, "empty_file", name)
        elif self._text:
            try:
                self.fields[name] = self._text.decode()
            except UnicodeDecodeError:
                raise OptionError(f"{name} is not UTF-8 text. Send it as UTF-8.", field=name) from None
