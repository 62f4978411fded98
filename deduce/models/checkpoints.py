"""Keeping a long training run's work beside its output, so that it can be resumed."""

from deduce.errors import DeduceError, warn
from deduce.files.output import Output, partial
from deduce.model import Model, TrainedModel, wrap
from deduce.models.loading import load


class Checkpoints:
    """The unfinished work of one run. Use it in a `with` block, once the output has been claimed."""

    def __init__(self, output: Output) -> None:
        self._output = output
        self._partial = partial(output.file) if output.file else None
        self._is_resumable = False

    def earlier(self, resume: bool) -> Model | None:
        """The model to resume: the unfinished work if there is any, or else the finished model."""
        self._is_resumable = True
        if not resume:
            self._warn_if_kept("holds unfinished work, which this run replaces; --resume would go on")
            return None
        if not (self._partial and self._output.file):
            raise DeduceError(f"{self._output}: cannot resume: it is not an ordinary file")
        for file in (self._partial, self._output.file):
            if file.exists():
                return load(file)
        warn(f"there is no {self._partial.name} to resume, so training starts from the beginning")
        return None

    def _warn_if_kept(self, message: str) -> None:
        if self._partial and self._partial.exists():
            warn(f"{self._partial.name} {message}")

    def __enter__(self) -> "Checkpoints":
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        if isinstance(error, KeyboardInterrupt):
            self._warn_if_kept("holds the work that is done, and --resume goes on")

    def keep(self, model: TrainedModel) -> None:
        if self._partial:
            Output(str(self._partial)).write(model.to_bytes())

    def finish(self, model: Model) -> None:
        self._output.write(wrap(model).to_bytes())
        if self._partial and self._is_resumable:
            self._partial.unlink(missing_ok=True)
