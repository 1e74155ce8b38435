"""Write a sweep's tables."""

from pathlib import Path

from delaysynth.figures.cells import write_csv
from delaysynth.figures.comparison import paper_tables
from delaysynth.figures.files import SUMMARY_CSV, SUMMARY_TEXT
from delaysynth.figures.paper import TABLES
from delaysynth.figures.results import read_systems
from delaysynth.figures.summary import summary_text, write_summary_csv
from delaysynth.sweep.atomic import replacing
from delaysynth.sweep.records import open_sweep


def write_tables(sweep_file: Path, folder: Path) -> None:
    """The summary, and those of the paper's tables that the sweep has cases for."""
    with open_sweep(sweep_file) as sweep:
        systems = read_systems(sweep)
    write_summary_csv(systems, folder / SUMMARY_CSV)
    with replacing(folder / SUMMARY_TEXT) as draft:
        draft.write_text(summary_text(systems), encoding="utf-8")
    tables = paper_tables(systems)
    for name in TABLES:
        if rows := tables.get(name):
            write_csv(folder / f"{name}.csv", list(rows[0]), rows)
        else:
            # An earlier config's table would pass for this sweep's.
            (folder / f"{name}.csv").unlink(missing_ok=True)
