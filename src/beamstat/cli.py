"""The ``beamstat`` command."""

import argparse
import io
import os
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

from beamstat import __version__, terminal
from beamstat.exceptions import ResultsError, StudyError
from beamstat.fitting import command as fitting
from beamstat.pipeline.job import sparing_collections
from beamstat.pipeline.outcome import reached_verdicts, summary
from beamstat.pipeline.plan import Plan
from beamstat.pipeline.refusal import refusing
from beamstat.pipeline.resources import available_cores
from beamstat.pipeline.sources import default_study_file, workflow_root
from beamstat.pipeline.stages import TARGETS, check_jobs, count_jobs
from beamstat.study.cautions import cautions
from beamstat.study.fields import name_from
from beamstat.study.grid import Study
from beamstat.study.loading import load_study
from beamstat.study.overview import overview
from beamstat.study.publishing import check_publishable
from beamstat.study.size import output_bytes

_STARTER = "study.yaml"
_STARTERS = {
    "line": "a line with one kind of error (the default)",
    "budget": "a line with several errors, and a spec",
    "panel": "a panel of tiles at a frequency, with a budget and a spec",
    "radar": "a monopulse line with a bandwidth, held to its boresight and sidelobes",
    "terminal": "a round satellite terminal, held to its EIRP and an FCC mask",
}
_INTERRUPTED, _PIPE_CLOSED = 130, 141  # as a shell reports SIGINT and SIGPIPE


def _load(path: Path, *, publish: bool = False) -> Study:
    with refusing():
        study = load_study(path, [check_jobs, check_publishable] if publish else [check_jobs])
    for reading in study.readings:
        print(f"Read {reading}")
    for caution in cautions(study):
        print(f"Warning: {caution}", file=sys.stderr)
    return study


def _study_path(options: argparse.Namespace) -> Path:
    here = [path for path in (Path(_STARTER), Path("config/config.yaml")) if path.is_file()]
    return options.study or next(iter(here), default_study_file())


def _duration(seconds: float) -> str:
    for unit, length in (("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} s"


def _output_size(study: Study) -> str:
    return f"about {output_bytes(study) / 1e6:,.1f} MB of data, and a few MB of figures and report"


def _run(options: argparse.Namespace) -> int:
    path = _study_path(options)
    study = _load(path, publish=options.target == "publish")
    plan = Plan(study, options.out or Path("results", study.name))
    with sparing_collections():
        from beamstat.pipeline.runner import Invocation  # Snakemake is slow to import

    extra = ["--dry-run", *options.extra] if options.dry_run else options.extra
    snakemake = Invocation.of(plan, options.target, options.cores, extra, slurm=options.slurm)
    if snakemake.only_describes:
        status, core_seconds = snakemake.describe()
        if snakemake.is_dry_run and not status:
            print(f"Core time: about {_duration(core_seconds)} for the jobs to be done")
            print(f"Disk:      {_output_size(study)}")
        return status

    print(
        f"Running {path}. Cases: {study.cells:,}. Jobs for them: {count_jobs(study):,}.", flush=True
    )
    # Whoever passes options to Snakemake wants to hear from it.
    status = snakemake.run(verbose=options.verbose or bool(extra))
    if status:
        print(
            f"The run did not succeed. Finished work is kept; logs are in {plan.path('logs')}.",
            file=sys.stderr,
        )
    if (not status and not extra) or reached_verdicts(plan, options.target):
        print(summary(plan))
    return status


def _check(options: argparse.Namespace) -> int:
    path = _study_path(options)
    study = _load(path)
    trials = study.simulation.trials
    axes = " × ".join(f"{len(values):,} {name}" for name, values in study.sweep.items())
    split = ", ".join(study.split_axes) or "nothing"
    print(f"{path} is a valid study.")
    print(f"Cases:  {study.cells:,} ({axes})")
    for heading, text in overview(study).items():
        print(f"{heading + ':':8}{text}")
    print(f"Jobs:   {count_jobs(study):,} computing, split by {split}")
    print(f"Trials: {trials:,} a case, {trials * study.cells:,} in all")
    print(f"Output: {_output_size(study)}")
    return 0


def _init(options: argparse.Namespace) -> int:
    path = options.folder / _STARTER
    with refusing():
        if path.exists():
            raise StudyError(
                "the file exists already", "Move it, or name another folder", file=str(path)
            )
    path.parent.mkdir(parents=True, exist_ok=True)
    starter = (workflow_root() / "config" / "starters" / f"{options.kind}.yaml").read_text(
        encoding="utf-8"
    )
    name = name_from(path.resolve().parent.name)  # so that two new studies share no results
    path.write_text(starter.replace("name: my-array", f'name: "{name}"'), encoding="utf-8")
    print(f"Wrote {path}. Edit it, then: beamstat run {shlex.quote(str(path))}")
    return 0


def _fit(options: argparse.Namespace) -> int:
    with refusing():
        return fitting.run(options)


def _verify(options: argparse.Namespace) -> int:
    from beamstat.publish.verify import verify  # imports the whole numerical stack

    with refusing():
        findings = verify(options.bundle, options.cells)
    for difference in findings.differences:
        print(difference)
    outcome = f"{len(findings.differences)} differences" if findings.differences else "all match"
    print(f"Checked {findings.files} files and recomputed {findings.cells} cells: {outcome}.")
    return 1 if findings.differences else 0


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1")
    return int(text)


def _cores(text: str) -> int:
    return available_cores() if text == "all" else _count(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="beamstat", description="Error budgets for antenna arrays whose errors repeat."
    )
    parser.add_argument("--version", action="version", version=f"beamstat {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    evaluate = commands.add_parser("eval", help="answer in the terminal, without files")
    terminal.add_arguments(evaluate)
    evaluate.set_defaults(command=terminal.run)

    run = commands.add_parser(
        "run", help="run a study", epilog="Arguments after -- go to Snakemake."
    )
    run.add_argument(
        "study",
        nargs="?",
        type=Path,
        help="default: study.yaml, config/config.yaml, or the built-in study",
    )
    run.add_argument("--out", type=Path, metavar="DIR", help="default: results/<name>")
    run.add_argument("--cores", type=_cores, default="all", metavar="N", help="default: all")
    run.add_argument(
        "--target",
        choices=TARGETS,
        default="report",
        help="each includes those before it; default: report",
    )
    run.add_argument("--slurm", action="store_true", help="submit the computing jobs to Slurm")
    run.add_argument(
        "-n", "--dry-run", action="store_true", help="list the jobs, and estimate their cost"
    )
    run.add_argument(
        "-v", "--verbose", action="store_true", help="show Snakemake's log in place of the progress"
    )
    run.set_defaults(command=_run)

    check = commands.add_parser("check", help="validate a study, and say how large it is")
    check.add_argument("study", nargs="?", type=Path, help="default: as for run")
    check.set_defaults(command=_check)

    init = commands.add_parser("init", help=f"write a commented {_STARTER} to start from")
    init.add_argument("folder", nargs="?", type=Path, default=Path(), metavar="DIR")
    kinds = init.add_mutually_exclusive_group()
    for kind, holds in _STARTERS.items():
        kinds.add_argument(f"--{kind}", dest="kind", action="store_const", const=kind, help=holds)
    init.set_defaults(command=_init, kind="line")

    fit = commands.add_parser("fit", help="find a budget from phases and gains measured on units")
    fitting.add_arguments(fit)
    fit.set_defaults(command=_fit)

    verify = commands.add_parser("verify", help="check a bundle's files, and recompute some cases")
    verify.add_argument("bundle", type=Path, help="the publication folder, or its .zip")
    verify.add_argument("--cells", type=_count, default=16, metavar="N", help="default: 16")
    verify.set_defaults(command=_verify)
    return parser


def _options(words: list[str]) -> argparse.Namespace:
    """Parse a command line, in which options may stand between the words of ``eval``."""
    parser, extra = _parser(), []
    if words[:1] == ["run"] and "--" in words:
        words, extra = words[: words.index("--")], words[words.index("--") + 1 :]
    # argparse fills a list of positionals only once, and cannot intermix under a subcommand.
    options, left = parser.parse_known_args(words, argparse.Namespace(extra=extra))
    if options.command is terminal.run:
        options.words += [word for word in left if not word.startswith("-")]
        left = [word for word in left if word.startswith("-")]
    if left:
        parser.error(f"unrecognized arguments: {' '.join(left)}")
    return options


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for terminals without Greek letters
    try:
        try:
            options = _options(list(sys.argv[1:] if arguments is None else arguments))
            return int(options.command(options))
        finally:
            sys.stdout.flush()  # here, where a closed pipe can still be handled
    except BrokenPipeError:
        # The reader has had enough, as `head` does. Python would flush once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except (ResultsError, OSError) as error:
        print(f"beamstat: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("beamstat: stopped. The same command goes on from here.", file=sys.stderr)
        return _INTERRUPTED
