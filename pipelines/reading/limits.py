"""What one file may hold. Past a limit it is refused before the work is done."""

MAX_FILE_BYTES = 1_000_000_000
MAX_ROWS = 20_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 400_000_000
MAX_LINE_BYTES = 1_000_000
MAX_LINES_IN_A_ROW = 200  # a quoted cell may hold line breaks
MAX_FINDINGS = 1_000_000
MAX_WORKBOOK_BYTES = 400_000_000  # unpacked
MAX_SHEET_CELLS = 20_000_000  # from A1 to the last row and column in use
MAX_SHEETS = 200
HEADER_SEARCH_ROWS = 100


class UnreadableError(Exception):
    """A whole file or sheet cannot be read. The message says why, and becomes a finding."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


def enforce(amount: int, limit: int, what: str) -> None:
    if amount > limit:
        raise UnreadableError(
            f"is past the limit of {limit:,} {what}; split it, or remove what is not records"
        )
