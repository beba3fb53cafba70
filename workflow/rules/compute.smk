# Theory and simulation, a shard for each combination of the axes in split_by.


rule analytic:
    """Evaluate the formulas."""
    input:
        settings=plan.settings_file("analytic"),
    output:
        plan.shard("analytic"),
    log:
        plan.log(plan.shard_name("analytic")),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs.for_shard(study, "analytic"),
    script:
        "../../scripts/analytic.py"


if study.simulation.parts == 1:

    rule simulation:
        """Run the trials."""
        input:
            settings=plan.settings_file("simulation"),
        output:
            plan.shard("simulation"),
        log:
            plan.log(plan.shard_name("simulation")),
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            **needs.for_shard(study, "simulation"),
        script:
            "../../scripts/simulation.py"

else:

    rule simulation_part:
        """Run one share of the trials, and keep their sums."""
        input:
            settings=plan.settings_file("simulation"),
        output:
            temp(plan.part()),
        log:
            plan.log(plan.part_name),
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            **needs.for_shard(study, "simulation_part"),
        script:
            "../../scripts/simulation_part.py"

    rule merge_parts:
        """Add the shares into the shard that one job would have written."""
        input:
            settings=plan.settings_file("simulation"),
            parts=plan.parts(),
        output:
            plan.shard("simulation"),
        log:
            plan.log(plan.shard_name("simulation")),
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            **needs.for_shard(study, "merge_parts"),
        script:
            "../../scripts/merge_parts.py"


if study.yield_target:

    rule tolerance:
        """Solve for the largest error size that gives the required yield."""
        input:
            settings=plan.settings_file("tolerance"),
        output:
            plan.shard("tolerance"),
        log:
            plan.log(plan.shard_name("tolerance")),
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            **needs.for_shard(study, "tolerance"),
        script:
            "../../scripts/tolerance.py"
