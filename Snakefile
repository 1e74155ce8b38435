# Find and certify the static gain that tolerates the longest input delay, for every case.

from snakemake.utils import min_version

min_version("9.27")


# The config is checked here, before any job starts. There is no `configfile:`, which would merge
# the default systems into the user's.
include: "rules/common.smk"
include: "rules/synthesize.smk"
include: "rules/collate.smk"


rule all:
    default_target: True
    input:
        "results/sweep.nc",
        # Asked for by name, so that a deleted case file is computed again.
        lambda wildcards: plan.case_files,


onstart:
    plan.save(Path())
