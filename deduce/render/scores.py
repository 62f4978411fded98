"""Bracket scores, as tables and as JSON."""

from deduce.render.tables import table
from deduce.trees.evalb import Summary
from deduce.trees.scoring import Evaluation, Score

_BRACKET_FIELDS = ("precision", "recall", "f1", "matched", "gold", "test")
_OF_A_SENTENCE = ("words", *_BRACKET_FIELDS, "crossing", "failed")
_SENTENCE_FIELDS = (
    "exact_match",
    "average_crossing",
    "no_crossing",
    "two_or_less_crossing",
    "tagging_accuracy",
    "crossing",
    "words",
    "tagged",
    "sentences",
    "failed",
)


def _fields(score: Score, names: tuple[str, ...] = _BRACKET_FIELDS + _SENTENCE_FIELDS) -> dict[str, object]:
    return {name: getattr(score, name) for name in names}


def _sentences(evaluation: Evaluation) -> list[dict[str, object]]:
    return [
        {"sentence": number, "line": evaluation.lines[number - 1], **_fields(score, _OF_A_SENTENCE)}
        | dict.fromkeys(("precision", "recall", "f1") if score.exact else (), 100.0)
        for number, score in evaluation.by_sentence.items()
    ]


def evaluation_json(evaluation: Evaluation, each: bool = False) -> dict[str, object]:
    return {
        **_fields(evaluation.total),
        "mean_f1": evaluation.mean_f1,
        **({"by_sentence": _sentences(evaluation)} if each else {}),
        "too_long": evaluation.too_long,
        "punctuation": evaluation.punctuation,
        "by_label": {label: _fields(score, _BRACKET_FIELDS) for label, score in evaluation.by_label.items()},
        "by_length": {lengths: _fields(score) for lengths, score in evaluation.by_length.items()},
    }


def sentences_text(evaluation: Evaluation) -> str:
    """Each sentence's score, separated by tabs, under a row of headings."""
    rows = [list(sentence.values()) for sentence in _sentences(evaluation)]
    cells = ([f"{value:.2f}" if isinstance(value, float) else str(value) for value in row] for row in rows)
    return "\n".join(map("\t".join, [["sentence", "line", *_OF_A_SENTENCE], *cells]))


def evaluation_text(evaluation: Evaluation, columns: int, labelled: bool = True) -> str:
    total, kind = evaluation.total, "labelled" if labelled else "unlabelled"
    rows = [
        ("sentences", f"{total.sentences:,}"),
        ("failed parses", f"{total.failed:,}"),
        *([("too long, not scored", f"{evaluation.too_long:,}")] if evaluation.too_long else []),
        (f"{kind} precision", f"{total.precision:.2f}"),
        (f"{kind} recall", f"{total.recall:.2f}"),
        (f"{kind} F1", f"{total.f1:.2f}"),
        ("mean of sentence F1", f"{evaluation.mean_f1:.2f}"),
        ("exact match", f"{total.exact_match:.2f}"),
        ("crossing brackets a sentence", f"{total.average_crossing:.2f}"),
        ("no crossing", f"{total.no_crossing:.2f}"),
        *([("tagging accuracy", f"{total.tagging_accuracy:.2f}")] if labelled else []),
    ]
    tables = [table(["", ""], rows, columns)]
    for heading, scores in (("label", evaluation.by_label), ("length", evaluation.by_length))[not labelled :]:
        cells = [
            (name, s.gold, s.test, f"{s.precision:.2f}", f"{s.recall:.2f}", f"{s.f1:.2f}")
            for name, s in scores.items()
        ]
        tables.append(table([heading, "gold", "test", "precision", "recall", "F1"], cells, columns))
    return "\n\n".join(tables)


def evalb_json(summary: Summary) -> dict[str, object]:
    valid = summary.score.sentences
    return {
        **_fields(summary.score, _BRACKET_FIELDS + _SENTENCE_FIELDS[:-2]),
        "sentences": valid + summary.errors + summary.skipped,
        "errors": summary.errors,
        "skipped": summary.skipped,
        "valid": valid,
    }


def evalb_text(everything: Summary, short: Summary, cutoff: int) -> str:
    """A summary in evalb's own layout, which people's scripts read."""
    total = everything.score
    lines = [
        "                Recall  Prec. Matched  Gold  Test  Cross  Words  Tags Accuracy",
        f"                {total.recall:6.2f} {total.precision:6.2f} {total.matched:6} {total.gold:5} {total.test:5}"
        f"  {total.crossing:5}  {total.words:5} {total.tagged:5}   {total.tagging_accuracy:6.2f}",
        "=== Summary ===",
    ]
    for title, summary in (("All", everything), (f"len<={cutoff}", short)):
        fields = evalb_json(summary)
        counts = {
            "sentence": "sentences",
            "Error sentence": "errors",
            "Skip  sentence": "skipped",
            "Valid sentence": "valid",
        }
        rates = {
            "Bracketing Recall": "recall",
            "Bracketing Precision": "precision",
            "Bracketing FMeasure": "f1",
            "Complete match": "exact_match",
            "Average crossing": "average_crossing",
            "No crossing": "no_crossing",
            "2 or less crossing": "two_or_less_crossing",
            "Tagging accuracy": "tagging_accuracy",
        }
        lines += ["", f"-- {title} --"]
        lines += [f"{'Number of ' + name:<26}= {fields[key]:6}" for name, key in counts.items()]
        lines += [f"{name:<26}= {fields[key]:6.2f}" for name, key in rates.items()]
    return "\n".join(lines)
