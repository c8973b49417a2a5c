"""`python -m hems_forecast.service.store.backup DATA_DIR` renews the store's copy while the service runs.

The Supervisor calls it before a backup, and then archives the copy in place of the open store.
"""

import sys
from contextlib import closing
from pathlib import Path

from hems_forecast.service.store import repair
from hems_forecast.service.store.database import FILE_NAME
from hems_forecast.service.store.errors import StoreError

_PATIENCE_SECONDS = 60


def main(data_dir: Path) -> None:
    if not (data_dir / FILE_NAME).exists():
        return
    try:
        with closing(repair.open_checked(data_dir / FILE_NAME, _PATIENCE_SECONDS)) as database:
            repair.back_up(database, ".backup-draft")
    except StoreError as error:
        sys.exit(f"Error: {error}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
