"""This module sets how much a file may hold. Each limit is well above what meters produce."""

from hems_forecast.core.errors import InputError

MB = 1_000_000
FILE_BYTES = 4000 * MB
UNPACKED_BYTES = 2000 * MB
PACKING_RATIO = 200  # Readings pack to about a tenth. Only a bomb packs this well.
ALWAYS_UNPACKED = 50 * MB
ARCHIVE_FILES = 2000
WORKBOOK_BYTES = 500 * MB  # This is its size when unpacked.
WORKBOOK_TEXT_BYTES = 50 * MB  # Its shared strings are held in memory.
WORKBOOK_CELLS = 20_000_000
XML_BYTES = 100 * MB  # It is held in memory. A year of quarter-hours takes 8 MB.
XML_READINGS, XML_ENTRIES, XML_NESTING = 1_000_000, 100_000, 20
SMALL_FILE_BYTES = 1 * MB  # Small files, such as the options, are read whole.
LINE_CHARACTERS = 4 * MB  # A year of five-minute columns takes 2.6 million.
COLUMNS = 5000
SECTIONS = 20_000
WHOLE_TEXT_BYTES = 20 * MB  # A larger file is not searched for further tables.
WHOLE_JSON_BYTES = 10 * MB  # A larger file must be a list of records.
JSON_NESTING = 20
READINGS = 500_000_000
READINGS_A_DAY = 2_000_000  # This counts the readings of one load.
SERIES_STREAMED = 1_000_000
SERIES_AT_ONCE = 20_000
HOURS_AT_ONCE = 15_000_000
WEATHER_ROWS, WEATHER_SENSORS, WEATHER_SETS = 3_000_000, 50, 100_000
PRICE_ROWS = 3_000_000
PROPERTY_CELLS = 30_000_000
FIRST_YEAR, LAST_YEAR = 1990, 2099


def check(amount: float, limit: int, what: str, fix: str = "split it into smaller files") -> None:
    if amount > limit:
        raise InputError(f"it is over the limit of {limit:,} {what}: {fix}.")
