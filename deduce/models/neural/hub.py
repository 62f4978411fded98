"""Opening a pretrained encoder, from a folder or by its name. No code that comes with one is ever run.

The network is always read from a folder. Given a name, transformers would ask the hub even about files that it
has, and have it convert weights.
"""

import contextlib
import json
import logging
import os
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import huggingface_hub
import torch
import transformers
from huggingface_hub import errors

from deduce.errors import DeduceError

_WEIGHTS = (
    "model.safetensors",
    "model.safetensors.index.json",
    "pytorch_model.bin",
    "pytorch_model.bin.index.json",
)
_LATEST = "main"
_INSTEAD = "give --encoder a folder that holds a copy"


class OpenedEncoder(NamedTuple):
    tokenizer: transformers.PreTrainedTokenizerBase
    network: transformers.PreTrainedModel
    revision: str | None
    """The hub's commit, if the files came from there."""


class _Incomplete(DeduceError):
    """Some of its files are missing or cannot be read."""


def open_encoder(name: str, revision: str | None = None) -> OpenedEncoder:
    """Open an encoder. The hub is asked only if there is no stored copy.

    The latest revision stands in for one that the hub or the cache lacks; the model then tells if it differs.
    """
    with silenced():
        if os.path.isdir(name):
            return OpenedEncoder(*_read(name, Path(name)), None)
        _check_name(name)
        revisions = [revision, _LATEST] if revision else [_LATEST]
        for folder in _stored_copies(name, revisions):
            with contextlib.suppress(_Incomplete):
                return OpenedEncoder(*_read(name, folder), _commit(folder))
        folder = _fetch(name, revisions)
        return OpenedEncoder(*_read(name, folder), _commit(folder))


def _check_name(name: str) -> None:
    if os.path.isabs(name):
        raise DeduceError(f"{name}: there is no such folder for the encoder; {_INSTEAD}")
    try:
        huggingface_hub.hf_hub_url(name, _WEIGHTS[0])
    except errors.HFValidationError:
        raise DeduceError(
            f"{name}: the encoder is neither a folder nor a name on the hub; {_INSTEAD}"
        ) from None


def _commit(folder: Path) -> str | None:
    """The commit of a stored copy, after which the hub's cache names its folder."""
    return folder.name if re.fullmatch("[0-9a-f]{40}", folder.name) else None


def _stored_copies(name: str, revisions: list[str]) -> list[Path]:
    found = (
        huggingface_hub.try_to_load_from_cache(name, file, revision=revision)
        for revision in revisions
        for file in _WEIGHTS
    )
    return list(dict.fromkeys(Path(path).parent for path in found if isinstance(path, str)))


def _fetch(name: str, revisions: list[str]) -> Path:
    """Download the files, and give their folder."""
    with _asking_the_hub(name):
        revision, file, size = _weights_file(name, revisions)
    is_index = file.endswith(".json")
    amount = f"{size / 1e6:,.{int(size < 1e7)}f} MB" if size and not is_index else "in several files"
    logging.getLogger("deduce").warning(
        f"fetching the encoder {name} ({amount}) into {huggingface_hub.constants.HF_HUB_CACHE}; this is done once"
    )
    with _asking_the_hub(name):
        huggingface_hub.hf_hub_download(name, "config.json", revision=revision)
        path = Path(huggingface_hub.hf_hub_download(name, file, revision=revision))
        for shard in {*json.loads(path.read_bytes())["weight_map"].values()} if is_index else ():
            huggingface_hub.hf_hub_download(name, shard, revision=revision)
    with _reading(name):  # only the tokenizer knows which files it needs
        transformers.AutoTokenizer.from_pretrained(name, revision=revision, trust_remote_code=False)
    return path.parent


def _weights_file(name: str, revisions: list[str]) -> tuple[str, str, int | None]:
    """The first of the revisions that has weights, with the name and the size of their file."""
    for revision in revisions:
        for file in _WEIGHTS:
            with contextlib.suppress(errors.EntryNotFoundError, errors.RevisionNotFoundError):
                url = huggingface_hub.hf_hub_url(name, file, revision=revision)
                timeout = huggingface_hub.constants.HF_HUB_ETAG_TIMEOUT
                return revision, file, huggingface_hub.get_hf_file_metadata(url, timeout=timeout).size
    raise DeduceError(f"{name}: there is no such folder, and the hub has no weights of that name; {_INSTEAD}")


@contextlib.contextmanager
def _asking_the_hub(name: str) -> Iterator[None]:
    try:
        yield
    except DeduceError:
        raise
    except Exception as error:  # each version of the client has its own errors for a network that is down
        cause = (isinstance(error, errors.LocalEntryNotFoundError) and error.__cause__) or error
        raise DeduceError(
            f"the encoder {name} is not stored here, and {_diagnosis(cause)}, or {_INSTEAD}"
        ) from None


def _diagnosis(error: BaseException) -> str:
    """Why a request failed, and what to do."""
    if isinstance(error, errors.OfflineModeIsEnabled):
        return "HF_HUB_OFFLINE forbids fetching it; unset that"
    if isinstance(error, errors.HfHubHTTPError):
        status = error.response.status_code
        if status in (401, 403):
            return (
                f"the hub refuses access to it (status {status}); check the name, and if the encoder is private or"
                " gated, your token in HF_TOKEN"
            )
        if status == 404:
            return "the hub has no such encoder, or not all of its files (status 404); check the name"
        trouble = "has had too many requests" if status == 429 else "is failing or unavailable"
        return f"the hub {trouble} (status {status}); try again later"
    if "Timeout" in type(error).__name__:
        return "the hub did not answer in time; raise HF_HUB_ETAG_TIMEOUT or HF_HUB_DOWNLOAD_TIMEOUT"
    if isinstance(error, OSError) and error.strerror and not isinstance(error, ConnectionError):
        return f"it cannot be saved ({error.strerror}); set HF_HUB_CACHE to another folder"
    return "the hub cannot be reached; run this once with a network"


def _read(
    name: str, folder: Path
) -> tuple[transformers.PreTrainedTokenizerBase, transformers.PreTrainedModel]:
    """The tokenizer and the network in a folder."""
    how: dict[str, Any] = {"local_files_only": True, "trust_remote_code": False}
    with _reading(name):
        config = transformers.AutoConfig.from_pretrained(folder, **how)
        _drop_kernels(name, config)
        tokenizer = transformers.AutoTokenizer.from_pretrained(folder, split_special_tokens=True, **how)
        network, report = transformers.AutoModel.from_pretrained(
            folder, config=config, dtype=torch.float32, weights_only=True, output_loading_info=True, **how
        )
    if len(tokenizer) <= len(tokenizer.all_special_tokens):
        raise _Incomplete(f"{name}: the encoder has no tokenizer")
    if missing := sorted(key for key in report["missing_keys"] if "pooler" not in key):
        raise _Incomplete(f"{name}: the encoder lacks some of its weights, such as {missing[0]}")
    return tokenizer, network.get_encoder() if config.is_encoder_decoder else network


def _drop_kernels(name: str, config: transformers.PreTrainedConfig) -> None:
    """Clear the kernels that a configuration or any inside it names, which transformers would fetch and run."""
    configs = [config]
    for own in configs:
        if vars(own).get("quantization_config"):
            raise DeduceError(
                f"{name}: the encoder is quantised, which can need code of its own; use its original"
            )
        own._attn_implementation_internal = own._experts_implementation_internal = None
        configs += [part for part in vars(own).values() if isinstance(part, transformers.PreTrainedConfig)]


@contextlib.contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except DeduceError:
        raise
    except Exception as error:  # the readers of a dozen formats are behind these
        if "trust_remote_code" in str(error):
            raise DeduceError(
                f"{name}: the encoder needs code of its own, and deduce never runs that"
            ) from None
        first_line = str(error).strip().partition("\n")[0]
        raise _Incomplete(f"{name}: cannot open the encoder: {first_line}") from None


@contextlib.contextmanager
def silenced() -> Iterator[None]:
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
