"""The rules that the file reader applies, since only it sees a file as it was written."""

from quality.rule import Rule

UNREADABLE_FILE = Rule(
    "unreadable_file",
    "error",
    "left out",
    "The file or sheet is damaged, past a limit, or has no header with the table's required columns.",
)
UNREAD_FILE = Rule("unread_file", "warning", "used as it is", "A file lies where nothing reads it.")
UNREADABLE_VALUE = Rule("unreadable_value", "error", "blanked", "A cell does not hold its column's type.")
AMBIGUOUS_VALUE = Rule(
    "ambiguous_value", "error", "blanked", "A number or date can be read in two ways, and nothing says which."
)
MALFORMED_ROW = Rule(
    "malformed_row",
    "error",
    "left out",
    "A row has more cells than the header, too few for the required ones, an open quote, or a # before it.",
)
SHORT_ROW = Rule("short_row", "warning", "used as it is", "A row has fewer cells than the header.")
SENTINEL = Rule(
    "sentinel", "error", "used as it is", "A number such as -999 looks like a missing-value mark."
)
POSSIBLE_SENTINEL = Rule(
    "possible_sentinel", "warning", "used as it is", "A number such as 9999 may be a missing-value mark."
)
MISSPELT_COLUMN = Rule(
    "misspelt_column",
    "error",
    "used as it is",
    "A column was not read, and seems to stand for a declared column that the file lacks.",
)
PARTLY_READ = Rule(
    "partly_read",
    "error",
    "used as it is",
    "Some columns of a wide table were not read, or an extract's `where` seems to miss its rows.",
)
BLANK_IN_SUM = Rule(
    "blank_in_sum",
    "warning",
    "used as it is",
    "Some of the rows that an extract adds up have a blank amount.",
)
CONFLICTING_MAPPING = Rule(
    "conflicting_mapping",
    "warning",
    "used as it is",
    "Two [[files]] entries map one column of a file differently, and the later one is used.",
)
UNUSED_COLUMN = Rule("unused_column", "warning", "used as it is", "A column is not part of the table.")
UNUSED_TEXT = Rule(
    "unused_text", "warning", "used as it is", "A sheet, or a note among the rows, holds no records."
)
HIDDEN_CELLS = Rule(
    "hidden_cells", "warning", "used as it is", "A sheet hides rows or columns that were read."
)
MERGED_AMOUNT = Rule(
    "merged_amount",
    "warning",
    "used as it is",
    "A catch, count or effort is merged over rows, and counts in each.",
)
UNUSED_MAPPING = Rule(
    "unused_mapping",
    "warning",
    "used as it is",
    "A [[files]] entry fits no file, or a wide table lacks a listed heading.",
)
UNAPPLIED_UNITS = Rule(
    "unapplied_units",
    "error",
    "used as it is",
    "A file is read with no conversion, though its title or a [[files]] entry that fits no file gives units.",
)
GUESSED_ENCODING = Rule(
    "guessed_encoding", "warning", "used as it is", "The file is not Unicode, and was read as Windows-1252."
)
UNUSED_WAIVER = Rule("unused_waiver", "warning", "cannot be waived", "A waiver matches no finding.")
