"""Limits on input. Each lies well above real use, and bounds the memory or time that bad input can cost."""

MAX_TICKERS = 20_000  # about 12,000 are listed in the United States
TOO_MANY_TICKERS = f"more than {MAX_TICKERS:,} tickers"  # the reason for rejecting a further one
MAX_REJECTED_ROWS = 100_000  # kept in a store; later ones are only counted
MAX_SYMBOL_LENGTH = 64  # characters
MAX_MESSAGE_BYTES = 4 << 20  # one JSON message or one line; a minute of every US ticker is under 3 MiB
MAX_DOCUMENT_BYTES = 64 << 20  # the same in a file, where it may be a vendor's whole answer
MAX_MESSAGE_ITEMS = 100_000  # elements of a message that is an array
MAX_COLUMNS = 150_000  # a wide table may have six for each ticker
MAX_NESTING = 16  # brackets inside brackets in a message
MAX_RECORD_LENGTH = 500  # characters kept of a rejected record

MAX_UNPACK_RATIO = 300  # bars shrink 3 to 30 times
FREE_UNPACKED_BYTES = 32 << 20  # the ratio applies beyond this size
MAX_ARCHIVE_DEPTH = 3  # archives inside archives
MAX_WORKBOOK_BYTES = 1 << 30  # unpacked; a full sheet of bars is about a third of it
MAX_TABLE_BYTES = 512 << 20  # a sector, daily or covariate file in text, unpacked
MAX_SETTINGS_BYTES = 1 << 20

FIRST_YEAR = 1980
LAST_YEAR = 2090
