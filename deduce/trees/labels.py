"""Labels that say more than a name."""

from typing import Any


class RichLabel(str):
    """A label with a name and more, such as features. Constraints, pruners and head rules know it by its name."""

    name: str
    """Its name alone, such as `NP`."""

    def matches(self, label: str) -> bool:
        """Whether it is one of those that a user means by a label."""
        raise NotImplementedError

    @property
    def features(self) -> dict[str, Any]:
        """What it says besides its name, as JSON values."""
        raise NotImplementedError

    def feature_text(self, path: str) -> str | None:
        raise NotImplementedError

    def to_nltk(self) -> Any:
        raise NotImplementedError


def name_in(label: str) -> str:
    return label.name if isinstance(label, RichLabel) else label


def matches(symbol: object, label: str | None) -> bool:
    """Whether a user's label means a symbol of the chart."""
    return symbol.matches(label) if isinstance(symbol, RichLabel) and label else symbol == label
