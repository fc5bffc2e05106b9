"""`dpseg figures`."""

from pathlib import Path

import click

from dpseg.cli import options
from dpseg.cli.console import Console
from dpseg.settings import MixtureSettings, thread_count


@click.command(cls=options.Command, common="--out --data --image --iters --seed")
@options.output("figures")
@options.option(
    "Everyday",
    "--data",
    "Two columns of numbers for Figures 7 to 9.",
    "our own nested data set",
    type=options.PATH,
    metavar="FILE",
)
@options.option(
    "Everyday",
    "--image",
    "The photo for Figure 10.",
    "a coffee cup",
    type=options.PATH,
    metavar="FILE",
)
@options.option(
    "Everyday", "--iters", "Iterations of each chain.", MixtureSettings.iters, type=int, metavar="N"
)
def figures(
    out: Path,
    seed: int | None,
    threads: int | None,
    quiet: bool,
    data: Path | None,
    image: Path | None,
    iters: int | None,
) -> None:
    """Draw the paper's figures, and one that compares the samplers."""
    from dpseg.batch.executors import Here
    from dpseg.paper.build import Reproduction

    console, cores = Console(quiet), thread_count(threads)
    options.check_output(out)
    reproduction = Reproduction.of(data, image, iters, seed)
    with console.bar(reproduction.steps, "iterations", "fewer --iters would shorten it"):
        ((_, result),) = Here().run([lambda: reproduction.write(out, cores, console.advance)])
    if isinstance(result, Exception):
        raise result
    modes = ", ".join(str(k["mode"]) for k in result["nested"])
    console.say(
        f"Figure 8: K = {modes}. Figure 10: K = {result['image']['mode']}. Results in {out}"
    )
