"""Opening a pretrained encoder, from a folder or by its name. No code that comes with one is ever run."""

import contextlib
import logging
import os
import warnings
from collections.abc import Iterator
from typing import Any

import huggingface_hub
import torch
import transformers
from huggingface_hub import errors

from deduce.errors import DeduceError

_SECONDS_TO_ANSWER = 5
_WEIGHTS = (
    "model.safetensors",
    "model.safetensors.index.json",
    "pytorch_model.bin",
    "pytorch_model.bin.index.json",
)
_INSTEAD = "give --encoder a folder that holds a copy"


def open_encoder(name: str) -> tuple[Any, Any]:
    """Its tokenizer and its network. The hub is asked only if there is no stored copy."""
    with quietly():
        if os.path.isdir(name):
            return _opened(name, local_files_only=True)
        if os.path.isabs(name):
            raise DeduceError(f"{name}: there is no such folder for the encoder; {_INSTEAD}")
        try:
            huggingface_hub.hf_hub_url(name, _WEIGHTS[0])
        except errors.HFValidationError:
            raise DeduceError(
                f"{name}: the encoder is neither a folder nor a name on the hub; {_INSTEAD}"
            ) from None
        if any(isinstance(huggingface_hub.try_to_load_from_cache(name, file), str) for file in _WEIGHTS):
            with contextlib.suppress(_Incomplete):
                return _opened(name, local_files_only=True)
        file, size = _weights_file(name)
        amount = (
            f"{size / 1e6:,.{int(size < 1e7)}f} MB"
            if size and not file.endswith(".json")
            else "in several files"
        )
        logging.getLogger("deduce").warning(
            f"fetching the encoder {name} ({amount}) into {huggingface_hub.constants.HF_HUB_CACHE}; this is done once"
        )
        return _opened(name, use_safetensors="safetensors" in file)


class _Incomplete(DeduceError):
    """Some of its files are missing or cannot be read."""


def _weights_file(name: str) -> tuple[str, int | None]:
    for file in _WEIGHTS:
        try:
            url = huggingface_hub.hf_hub_url(name, file)
            return file, huggingface_hub.get_hf_file_metadata(url, timeout=_SECONDS_TO_ANSWER).size
        except errors.EntryNotFoundError:
            continue
        except errors.HfHubHTTPError as error:
            raise DeduceError(
                f"{name}: there is no such folder, and the hub gives no such encoder"
                f" (status {error.response.status_code}); check the name, or {_INSTEAD}"
            ) from None
        except Exception:  # each version of the client has its own errors for a network that is down
            raise DeduceError(
                f"the encoder {name} is not stored here, and the hub cannot be reached;"
                f" run this once with a network, or {_INSTEAD}"
            ) from None
    raise DeduceError(f"{name}: there is no such folder, and the hub has no weights of that name; {_INSTEAD}")


def _opened(
    name: str, local_files_only: bool = False, use_safetensors: bool | None = None
) -> tuple[Any, Any]:
    how: dict[str, Any] = {"local_files_only": local_files_only, "trust_remote_code": False}
    try:
        config = transformers.AutoConfig.from_pretrained(name, **how)
        tokenizer = transformers.AutoTokenizer.from_pretrained(name, split_special_tokens=True, **how)
        network, report = transformers.AutoModel.from_pretrained(
            name,
            config=config,
            dtype=torch.float32,
            use_safetensors=use_safetensors,
            weights_only=True,
            output_loading_info=True,
            **how,
        )
    except Exception as error:  # the readers of a dozen formats are behind these
        if "trust_remote_code" in str(error):
            raise DeduceError(
                f"{name}: the encoder needs code of its own, and deduce never runs that"
            ) from None
        raise _Incomplete(
            f"{name}: cannot open the encoder: {str(error).strip().partition(chr(10))[0]}"
        ) from None
    if len(tokenizer) <= len(tokenizer.all_special_tokens):
        raise _Incomplete(f"{name}: the encoder has no tokenizer")
    if missing := sorted(key for key in report["missing_keys"] if "pooler" not in key):
        raise _Incomplete(f"{name}: the encoder lacks some of its weights, such as {missing[0]}")
    return tokenizer, network.get_encoder() if config.is_encoder_decoder else network


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Keep the libraries' notes and progress bars off the screen, and leave their settings as they were."""
    loggers = [logging.getLogger(name) for name in ("transformers", "huggingface_hub")]
    levels, had_bars = [logger.level for logger in loggers], transformers.logging.is_progress_bar_enabled()
    with warnings.catch_warnings(action="ignore"):
        try:
            for logger in loggers:
                logger.setLevel(logging.CRITICAL)
            transformers.logging.disable_progress_bar()
            yield
        finally:
            for logger, level in zip(loggers, levels):
                logger.setLevel(level)
            if had_bars:
                transformers.logging.enable_progress_bar()
