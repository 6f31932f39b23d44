"""The limits on what a file may hold. They lie well above real use, and keep a damaged file from filling the memory."""

LARGEST_FILE = 256 * 2**20  # bytes; for a workbook, also when it is unpacked
DEEPEST_NESTING = 200  # lists and mappings inside one another
MOST_ALIASED_VALUES = 2_000_000  # values that YAML aliases may add to those written out
MOST_ROWS = 2**20  # in one table, as in Excel
MOST_COLUMNS = 2**14
MOST_CELLS = 20_000_000  # in one file, empty ones between the others included
