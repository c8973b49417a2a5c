"""`train`: pretrain the networks that ship with the project."""

from pathlib import Path
from typing import Annotated

import typer

from hems_forecast.cli.terminal import show, with_progress
from hems_forecast.core.errors import InputError, require_extra

_STEPS = 10_000
_CHECKPOINT_STEPS = 500


def command(
    data: Annotated[Path, typer.Argument(help="The data sets; see models/README.md.")] = Path(
        "../shared/data"
    ),
    out: Annotated[Path, typer.Option(help="The folder for the ONNX files.")] = Path("models"),
    steps: Annotated[int, typer.Option(min=1, help="Batches to train on.")] = _STEPS,
    seed: Annotated[
        int, typer.Option(min=0, max=2**32 - 1, help="The same seed gives the same weights.")
    ] = 0,
    hold_out: Annotated[
        bool, typer.Option("--hold-out", help="Leave the validation homes out too, to try a change on them.")
    ] = False,
    start_from: Annotated[
        Path | None, typer.Option(help="A folder of ONNX files to go on from, such as a checkpoint.")
    ] = None,
) -> None:
    """Pretrain the LSTM and the CNN-LSTM, never on test homes, and export them to ONNX."""
    require_extra("tensorflow", "train", "Training")
    from hems_forecast.training.corpus import read_sets

    sets = [each.for_training(hold_out) for each in read_sets(data)]
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {out} ({error.strerror}): choose another --out.") from error
    from hems_forecast.training.pretraining import Pretraining

    training = Pretraining(sets, steps, seed, start_from)
    losses = []
    for step in with_progress(range(1, steps + 1), "Training"):
        losses.append(training.step())
        if step % _CHECKPOINT_STEPS == 0:
            training.export(out)
    paths = training.export(out)
    last = losses[-max(steps // 10, 1) :]
    show(f"Wrote {' and '.join(map(str, paths))}; final loss {sum(last) / len(last):.3f}.")
