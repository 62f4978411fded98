"""A small treebank with things for latent states to find: pronouns have case, and `with` attaches by its noun."""

import random

from deduce import Tree


def toy_trees(count=300):
    generator = random.Random(1)

    def noun_phrase():
        noun = generator.choice(["fish", "fish", "owls", "saw", f"thing{generator.randrange(60)}s"])
        return generator.choice(
            [f"(NP (N {noun}))", f"(NP (A old) (N {noun}))", f"(NP (A old) (A old) (N {noun}))"]
        )

    def sentence():
        subject, thing = (
            generator.choice([f"(NP (N {pronoun}))", noun_phrase()]) for pronoun in ("she", "her")
        )
        verb = generator.choice(["saw", "fish", "likes"])
        predicate = generator.choice(
            [
                "(V swims)",
                f"(V {verb}) {thing}",
                f"(V {verb}) {thing} (PP (P with) (NP (N nets)))",
                f"(V {verb}) (NP {noun_phrase()} (PP (P with) (NP (N fins))))",
            ]
        )
        return f"(S {subject} (VP {predicate}))" if generator.random() < 0.9 else f"(S (VP {predicate}))"

    return [Tree.from_string(sentence()) for _ in range(count)]


CAKES = [
    f"(S (NP (N {who})) (VP (V ate) {rest}))"
    for who in ("she", "he", "they")
    for what in ("cake", "pie")
    for rest in (
        f"(NP (N {what})) (PP (P with) (NP (D a) (N spoon)))",
        f"(NP (NP (N {what})) (PP (P with) (NP (N icing))))",
        f"(NP (D a) (N {what}))",
    )
]


def cakes():
    """Here only the last word tells where `with` attaches."""
    return [Tree.from_string(text) for text in CAKES]
