rule synthesize:
    """One system, order, strategy and initial gain: the synthesis and its spectral check."""
    output:
        CASE_FILE,
    log:
        "results/logs/{case}.log",
    group:
        case_group
    conda:
        "../environment.yml"
    resources:
        mem_mb=case_megabytes,
        runtime=case_minutes,
    params:
        case=case_settings,
    script:
        "../scripts/synthesize.py"
