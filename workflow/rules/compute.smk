# Theory and simulation, a shard for each combination of the axes in split_by.


rule analytic:
    """Evaluate the formulas."""
    input:
        plan.stamp("analytic"),
    output:
        plan.shard("analytic"),
    log:
        plan.log(plan.shard_name("analytic")),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs.of(study, "analytic"),
    params:
        settings=plan.settings["analytic"].content,
    script:
        "../../scripts/analytic.py"


if study.simulation.parts == 1:

    rule simulation:
        """Run the trials."""
        input:
            plan.stamp("simulation"),
        output:
            plan.shard("simulation"),
        log:
            plan.log(plan.shard_name("simulation")),
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            **needs.of(study, "simulation"),
        params:
            settings=plan.settings["simulation"].content,
        script:
            "../../scripts/simulation.py"

else:

    rule simulation_part:
        """Run one share of the trials, and keep their sums."""
        input:
            plan.stamp("simulation"),
        output:
            temp(plan.part()),
        log:
            plan.log(plan.part_name),
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            **needs.of(study, "simulation_part"),
        params:
            settings=plan.settings["simulation"].content,
        script:
            "../../scripts/simulation_part.py"

    rule merge_parts:
        """Add the shares into the shard that one job would have written."""
        input:
            plan.stamp("simulation"),
            parts=plan.parts(),
        output:
            plan.shard("simulation"),
        log:
            plan.log(plan.shard_name("simulation")),
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            **needs.of(study, "merge_parts"),
        params:
            settings=plan.settings["simulation"].content,
        script:
            "../../scripts/merge_parts.py"
