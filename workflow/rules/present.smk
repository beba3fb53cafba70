# Figures, the report and the bundle to deposit.

from beamstat.figures.catalogue import CATALOGUE


rule figure:
    """Draw one figure."""
    input:
        **plan.files("statistics", "patterns", "curves"),
        settings=plan.settings_file("figures"),
    output:
        report(
            plan.path("figures/{figure}.png"),
            caption="../report/figure.rst",
            category=lambda wildcards: CATALOGUE[wildcards.figure].category,
            labels=lambda wildcards: {"figure": CATALOGUE[wildcards.figure].title},
        ),
        plan.path("figures/{figure}.svg"),
    log:
        plan.log("figures/{figure}"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs.for_whole_study(study),
    params:
        caption=lambda wildcards: CATALOGUE[wildcards.figure].caption,
    script:
        "../../scripts/figure.py"


rule page:
    """Write report.html."""
    input:
        **plan.files("statistics", "patterns", "verdicts", "formulas", "tolerance"),
        figures=[plan.results[f"{name}_png"] for name in plan.figures],
        settings=plan.settings_file("report"),
    output:
        page=report(plan.results["page"], caption="../report/page.rst", category="Report"),
    log:
        plan.log("page"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs.for_whole_study(study),
    script:
        "../../scripts/page.py"


rule bundle:
    """Build the publication folder and its archive."""
    input:
        results=lambda wildcards: configuration.publishable(plan),
        settings=plan.settings_file("publish"),
    output:
        # Not directory(), whose marker file would be deposited too.
        checksums=plan.results["checksums"],
        archive=plan.results["archive"],
    log:
        plan.log("bundle"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs.for_whole_study(study),
    script:
        "../../scripts/bundle.py"
