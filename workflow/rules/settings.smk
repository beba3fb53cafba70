# Each stage depends on a file that holds its slice of the study.

from beamstat.pipeline import resources as needs
from beamstat.pipeline.plan import SETTINGS

ENVIRONMENT = "../../envs/beamstat.yaml"


wildcard_constraints:
    **{name: r"[^/]+" for name in [*study.split_axes, "stage", "digest"]},


rule settings:
    output:
        plan.path(SETTINGS),
    log:
        plan.log("settings/{stage}-{digest}"),
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=300,
        runtime=5,
    params:
        content=lambda wildcards: plan.settings[wildcards.stage].content,
    script:
        "../../scripts/settings.py"
