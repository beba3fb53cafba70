# From shards to datasets, and from datasets to tables.


rule datasets:
    """Merge the shards, checking that each is sound and that no cell is missing."""
    input:
        settings=plan.settings_file("datasets"),
        analytic=plan.shards("analytic"),
        simulation=plan.shards("simulation"),
    output:
        **plan.files("statistics", "patterns"),
    log:
        plan.log("datasets"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs.for_whole_study(study),
    script:
        "../../scripts/datasets.py"


rule comparison:
    """Judge simulation against theory, and write the tables that follow."""
    input:
        **plan.files("statistics", "patterns"),
        settings=plan.settings_file("tables"),
    output:
        **plan.files("comparison", "directions", "markdown", "latex", "yields", "weights"),
        verdicts=report(
            plan.results["verdicts"], caption="../report/verdicts.rst", category="Tables"
        ),
    log:
        plan.log("comparison"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs.for_whole_study(study),
    script:
        "../../scripts/comparison.py"


rule formulas:
    """Set each short rule of the paper beside the exact model."""
    input:
        settings=plan.settings_file("tables"),
    output:
        formulas=report(
            plan.results["formulas"], caption="../report/formulas.rst", category="Tables"
        ),
    log:
        plan.log("formulas"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=500,
        runtime=5,
    script:
        "../../scripts/formulas.py"


if study.yield_target:

    rule tolerance_table:
        """Collect the tolerances."""
        input:
            settings=plan.settings_file("tables"),
            shards=plan.shards("tolerance"),
        output:
            **plan.files("curves"),
            tolerance=report(
                plan.results["tolerance"], caption="../report/tolerance.rst", category="Yield"
            ),
        log:
            plan.log("tolerance_table"),
        localrule: True
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            **needs.for_whole_study(study),
        script:
            "../../scripts/tolerance_table.py"
