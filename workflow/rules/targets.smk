# The targets, each of which includes those before it, and what frames a run.

from beamstat.pipeline import outcome, recovery
from beamstat.pipeline.plan import PASSED, STAMP
from beamstat.pipeline.stages import TARGETS


rule stamp:
    """Mark that a stage's settings have changed. With no script, it starts no process."""
    output:
        touch(plan.path(STAMP)),
    localrule: True


rule finish:
    """Fail if any exact value disagrees. It runs last, so every output is kept."""
    input:
        needs=lambda wildcards: plan.needs_of(wildcards.target),
        verdicts=plan.results["verdicts"],
    output:
        touch(plan.path(PASSED)),
    log:
        plan.log("finish/{target}"),
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        **needs.of(study, "finish"),
    params:
        unwanted=plan.unwanted,
    script:
        "../../scripts/finish.py"


for target in TARGETS:

    rule:
        name:
            target
        input:
            plan.path(PASSED.format(target=target)),
            plan.needs_of(target),
        localrule: True


onstart:
    recovery.begin(plan)


onsuccess:
    recovery.forget_earlier(plan.folder)
    if config.get("summary", True):
        print(outcome.summary(plan))


onerror:
    recovery.restore_earlier(plan.folder)
