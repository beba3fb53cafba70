# beamstat: statistics of linear arrays with repeating errors, by theory and simulation.

from snakemake.utils import min_version

min_version("9.27")

from beamstat.pipeline import configuration

configuration.quote_interpreter()
plan = configuration.plan_for(config, workflow)
study = plan.study


report: "workflow/report/workflow.rst"


include: "workflow/rules/settings.smk"
include: "workflow/rules/compute.smk"
include: "workflow/rules/aggregate.smk"
include: "workflow/rules/present.smk"
include: "workflow/rules/targets.smk"


rule all:
    default_target: True
    input:
        rules.report.input,
    localrule: True
