from pathlib import Path

from delaysynth.sweep.collation import collate
from delaysynth.sweep.job_log import logging_to
from delaysynth.sweep.plan import load_plan

with logging_to(snakemake.log[0]):
    collate(load_plan(Path()), Path(), Path(snakemake.output.sweep))
