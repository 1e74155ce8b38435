from pathlib import Path

from snakemake.exceptions import WorkflowError

from delaysynth import InputError, __version__
from delaysynth.sweep.plan import CASE_FILE
from delaysynth.sweep.resources import needs
from delaysynth.sweep.workflow import plan_for

try:
    plan = plan_for(workflow)
except InputError as error:
    raise WorkflowError(str(error)) from None


def case_settings(wildcards):
    return plan.cases[wildcards.case]._asdict()


def case_megabytes(wildcards, attempt):
    return needs(plan, wildcards.case, attempt).megabytes


def case_minutes(wildcards, attempt):
    return needs(plan, wildcards.case, attempt).minutes


def case_group(wildcards):
    return "short" if needs(plan, wildcards.case).is_short else None


# Only a cluster needs these, and they would add a third to a local dry run. Cluster executors
# require --jobs, which a local run takes as --cores.
on_cluster = workflow.resource_settings.nodes is not None or not workflow.is_main_process
case_resources = {"mem_mb": case_megabytes, "runtime": case_minutes} if on_cluster else {}
