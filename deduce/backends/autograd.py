"""Log partitions as a torch layer. Their gradients are marginals, so torch need not follow how they were computed.

Only the user's own code imports torch: nothing here runs unless it has been given a tensor.
"""

import functools
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from deduce.rules.facts import is_tensor

if TYPE_CHECKING:
    from deduce.grammar.arrays import Array


def needs_gradient(given: Any) -> bool:
    return is_tensor(given) and given.requires_grad and sys.modules["torch"].is_grad_enabled()


def as_tensor(logs: "Array", like: Any, inputs: Sequence[Any], marginals: "Sequence[Array]") -> Any:
    """Log partitions as a tensor of the type and device of `like`, with gradients for the `inputs`.

    Each of the `marginals` has the axes of `logs` first. An input without these gets the sum over the batch.
    """
    torch = sys.modules["torch"]
    kind = like.dtype if like.is_floating_point() else torch.get_default_dtype()
    return _layer().apply(torch.as_tensor(logs).to(like.device, kind), marginals, *inputs)


@functools.cache
def _layer() -> Any:
    torch = sys.modules["torch"]

    class LogPartition(torch.autograd.Function):  # type: ignore[misc, name-defined]
        @staticmethod
        def forward(context: Any, logs: Any, marginals: "Sequence[Array]", *inputs: Any) -> Any:
            context.marginals = [torch.as_tensor(own).to(given) for own, given in zip(marginals, inputs)]
            context.shapes = [given.shape for given in inputs]
            return logs.clone()

        @staticmethod
        @torch.autograd.function.once_differentiable
        def backward(context: Any, above: Any) -> tuple[Any, ...]:
            gradients = (
                (own * above.to(own).reshape(above.shape + (1,) * (own.ndim - above.ndim))).sum_to_size(shape)
                for own, shape in zip(context.marginals, context.shapes)
            )
            return None, None, *gradients

    return LogPartition
