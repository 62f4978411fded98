"""A tiny encoder with random weights, and tiny neural models."""

import string

from deduce import train_neural
from tests.learning.toy import toy_trees

PIECES = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]", "she", "saw", "old", "fish", "with"]
PIECES += [start + letter for start in ("", "##") for letter in string.ascii_lowercase + string.digits]
WINDOW = 40


def tiny_encoder(folder, seed=0):
    import torch
    import transformers

    torch.manual_seed(seed)
    config = transformers.BertConfig(
        vocab_size=len(PIECES),
        hidden_size=32,
        num_hidden_layers=3,
        num_attention_heads=2,
        intermediate_size=32,
        max_position_embeddings=WINDOW + 4,
        initializer_range=0.3,
    )
    transformers.BertModel(config).save_pretrained(folder)
    transformers.BertTokenizer(vocab={piece: number for number, piece in enumerate(PIECES)}).save_pretrained(
        folder
    )
    return folder


def tiny_model(trees=None, encoder="none", epochs=3, **options):
    return train_neural(trees or toy_trees(100), encoder=encoder, epochs=epochs, width=32, **options)
