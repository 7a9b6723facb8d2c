"""The exceptions that lrbpdn raises on purpose."""


class Error(Exception):
    """A fault with a stable `code`, and a `detail` that names the cause and the fix."""

    default_code = "error"

    def __init__(self, detail: str, code: str | None = None, field: str | None = None) -> None:
        super().__init__(detail, code, field)
        self.detail = detail
        self.code = code or self.default_code
        self.field = field
        """The option or file at fault, where there is one."""

    def __str__(self) -> str:
        return self.detail


class OptionError(Error, ValueError):
    """An option is unknown, out of range, or contradicts another."""

    default_code = "invalid_option"


class InputError(Error, ValueError):
    """A file, an array or a query cannot be used as it is."""

    default_code = "invalid_input"
