"""What the commands share: a progress bar, common options and wording."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from napari_bdm.progress import Progress

ScenarioArgument = Annotated[str, typer.Argument(help="A preset's name, or a scenario file.")]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier result.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a value, such as rules.0.rate_per_s=2."
    ),
]


@contextmanager
def progress_bar(label: str) -> Iterator[Progress]:
    """A progress callback that draws on standard error."""
    from rich import progress
    from rich.console import Console

    with progress.Progress(console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
