"""Other software doing the product's work. Each script reads and writes CSV files in its folder."""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from engine.core.parallel import thread_count

_R_PACKAGES = "r-cran-glmnet r-cran-ranger r-cran-mvtnorm r-cran-multcomp r-cran-survival"


def run_peer(script: str, tables: Mapping[str, pd.DataFrame], **settings: float) -> pd.DataFrame:
    """What the script found, with the seconds of its whole process in the column `process`."""
    program = shutil.which("Rscript") if script.endswith(".R") else sys.executable
    if program is None:
        raise SystemExit(f"R is not installed. On Debian: apt install {_R_PACKAGES}")
    with tempfile.TemporaryDirectory() as folder:
        given = pd.DataFrame([{"threads": thread_count(), **settings}])
        for name, table in {**tables, "settings": given}.items():
            table.to_csv(Path(folder, f"{name}.csv"), index=False)
        start = time.perf_counter()
        subprocess.run([program, Path(__file__).with_name(script)], cwd=folder, check=True)
        return pd.read_csv(Path(folder, "found.csv")).assign(process=time.perf_counter() - start)
