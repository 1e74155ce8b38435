rule synthesize:
    """One system, order, strategy and initial gain: the synthesis and its spectral check."""
    output:
        CASE_FILE,
    log:
        "results/logs/{case}.log",
    group:
        case_group if on_cluster else None
    conda:
        "../environment.yml"
    resources:
        **case_resources,
    params:
        case=case_settings,
    script:
        "../scripts/synthesize.py"
