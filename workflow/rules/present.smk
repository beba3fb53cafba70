# Figures, the report and the bundle to deposit.

from beamstat.figures.catalogue import CATALOGUE


rule drawing:
    """Draw all figures in one job, since loading Matplotlib takes longer than any of them."""
    input:
        plan.stamp("drawing"),
        **plan.outputs("datasets", "tables"),
    output:
        [
            report(
                path,
                caption="../report/figure.rst",
                category=CATALOGUE[name].category,
                labels={"figure": CATALOGUE[name].title, "shows": CATALOGUE[name].caption},
            )
            for name, path in plan.pictures.items()
        ],
        [path for path in plan.outputs("drawing").values() if path not in plan.pictures.values()],
    log:
        plan.log("drawing"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: needs.DRAWING_THREADS
    resources:
        **needs.of(study, "drawing"),
    script:
        "../../scripts/drawing.py"


rule page:
    """Write report.html."""
    input:
        plan.stamp("page"),
        **plan.outputs("datasets", "tables"),
        figures=list(plan.pictures.values()),
    output:
        page=report(plan.results["page"], caption="../report/page.rst", category="Report"),
    log:
        plan.log("page"),
    localrule: True
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs.of(study, "page"),
    params:
        settings=plan.settings["page"].content,
    script:
        "../../scripts/page.py"


rule bundle:
    """Build the publication folder and its archive."""
    input:
        plan.stamp("bundle"),
        results=lambda wildcards: configuration.publishable(plan),
    output:
        # Not directory(), whose marker file would be deposited too.
        **plan.outputs("bundle"),
    log:
        plan.log("bundle"),
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        **needs.of(study, "bundle"),
    params:
        settings=plan.settings["bundle"].content,
    script:
        "../../scripts/bundle.py"
