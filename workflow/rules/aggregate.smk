# From shards to datasets, and from datasets to tables.

REPORTED_TABLES = {
    "verdicts": "Tables",
    "formulas": "Tables",
    "tolerance": "Yield",
    "budget": "Yield",
}


rule datasets:
    """Merge the shards, checking that each is sound and that no cell is missing."""
    input:
        plan.stamp("datasets"),
        **plan.shard_inputs,
    output:
        **plan.outputs("datasets"),
    log:
        plan.log("datasets"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs.of(study, "datasets"),
    params:
        settings=plan.settings["datasets"].content,
    script:
        "../../scripts/datasets.py"


rule tables:
    """Judge simulation against theory, and write every table."""
    input:
        plan.stamp("tables"),
        **plan.shard_inputs,
        **plan.outputs("datasets"),
    output:
        **{
            name: (
                report(path, caption=f"../report/{name}.rst", category=REPORTED_TABLES[name])
                if name in REPORTED_TABLES
                else path
            )
            for name, path in plan.outputs("tables").items()
        },
    log:
        plan.log("tables"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs.of(study, "tables"),
    params:
        settings=plan.settings["tables"].content,
    script:
        "../../scripts/tables.py"
