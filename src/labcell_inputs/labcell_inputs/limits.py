"""How much a user's file may hold. Each limit is far above real use, and is met with a quick refusal."""

MAX_FILE_BYTES = 4 * 2**20
MAX_UNPACKED_BYTES = 32 * 2**20  # of a spreadsheet, which is a zip archive
MAX_NESTING = 40
MAX_VALUES = 200_000  # in one document, with every alias written out
MAX_ROWS = 200_000
MAX_COLUMNS = 256
