"""Where `sweep=optuna` keeps its study."""

from pathlib import Path
from typing import Any


def study_storage(path: str) -> Any:
    """Optuna's storage in an SQLite file, which is made if it does not exist."""
    from optuna.storages import RDBStorage

    file = Path(path).expanduser().absolute()
    file.parent.mkdir(parents=True, exist_ok=True)
    # Optuna 2, which Hydra's sweeper needs, does not commit a new file's version in SQLAlchemy 2.
    return RDBStorage(f"sqlite:///{file}", engine_kwargs={"isolation_level": "AUTOCOMMIT"})
