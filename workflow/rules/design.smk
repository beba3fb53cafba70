# Answers about each design, on the same units at every beam and size of error.

if "budget" in plan.settings:

    rule budget:
        """Find each unit yield, and rank the contributors."""
        input:
            plan.stamp("budget"),
        output:
            plan.shard("budget"),
        log:
            plan.log(plan.shard_name("budget")),
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            **needs.of(study, "budget"),
        params:
            settings=plan.settings["budget"].content,
        script:
            "../../scripts/budget.py"


if "tolerance" in plan.settings:

    rule tolerance:
        """Solve for the largest error size that gives the required yield."""
        input:
            plan.stamp("tolerance"),
        output:
            plan.shard("tolerance"),
        log:
            plan.log(plan.shard_name("tolerance")),
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            **needs.of(study, "tolerance"),
        params:
            settings=plan.settings["tolerance"].content,
        script:
            "../../scripts/tolerance.py"
