"""Keeping a long training run's work beside its output, so that it can be resumed."""

from deduce.errors import DeduceError, warn
from deduce.files.output import Output, partial
from deduce.model import Model, TrainedModel, wrap
from deduce.models.loading import load


class Checkpoints:
    """Use it in a `with` block, once the output has been claimed."""

    def __init__(self, output: Output) -> None:
        self._output, self._file = output, output.file
        self._is_resumable = False

    def earlier(self, resume: bool) -> Model | None:
        """To resume: the unfinished work if there is any, or else the finished model, to be trained further."""
        self._is_resumable = True
        if not resume:
            self._warn_of_loss()
            return None
        if not self._file:
            raise DeduceError(f"{self._output}: cannot resume: it is not an ordinary file")
        for file in (partial(self._file), self._file):
            if file.exists():
                return load(file)
        warn(f"there is no {partial(self._file).name} to resume, so training starts from the beginning")
        return None

    def _warn_of_loss(self) -> None:
        if self._file and partial(self._file).exists():
            warn(
                f"{partial(self._file).name} holds unfinished work, which this run replaces; --resume would go on"
            )

    def __enter__(self) -> "Checkpoints":
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        if isinstance(error, KeyboardInterrupt) and self._file and partial(self._file).exists():
            warn(f"{partial(self._file).name} holds the work that is done, and --resume goes on")

    def keep(self, model: TrainedModel) -> None:
        if self._file:
            Output(str(partial(self._file))).write(model.to_bytes())

    def finish(self, model: Model) -> None:
        self._output.write(wrap(model).to_bytes())
        if self._file and self._is_resumable:
            partial(self._file).unlink(missing_ok=True)
