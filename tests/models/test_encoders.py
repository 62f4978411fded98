"""Finding, checking and reading an encoder. The hub here is a server of the test's own."""

import gzip
import hashlib
import http.server
import json
import re
import shutil
import socket
import subprocess
import sys
import threading
import time

import pytest
from pytest import approx

from deduce import DeduceError, DeduceWarning, Parser, load
from tests.models.tiny import WINDOW, tiny_encoder, tiny_model
from tests.support import ROOT, deduce, deduce_process

pytestmark = [pytest.mark.torch, pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")]
TEXT = "she saw old fish with nets"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tiny_encoder(tmp_path_factory.mktemp("encoder"))


@pytest.fixture(scope="module")
def file(folder, tmp_path_factory):
    tiny_model(encoder=folder).save(path := tmp_path_factory.mktemp("models") / "m")
    return path


def states(folder, text):
    """Those of the second layer, as the library gives them, less the two pieces that frame a text."""
    import torch
    import transformers

    pieces = transformers.AutoTokenizer.from_pretrained(folder)(text, return_tensors="pt")
    with torch.no_grad():
        return transformers.AutoModel.from_pretrained(folder)(
            **pieces, output_hidden_states=True
        ).hidden_states[2][0, 1:-1]


def read(folder, *sentences):
    import torch

    from deduce.models.neural.encoder import Encoder

    return Encoder(str(folder), [2], torch.device("cpu")).read(sentences)


def test_a_word_is_the_mean_of_its_pieces(folder):
    import torch

    expected = states(folder, "she saw nets")
    found = read(folder, ["fish"] * 9, ["she", "saw", "nets"])[1]
    assert found.numpy() == approx(torch.stack([*expected[:2], expected[2:].mean(0)]).numpy(), abs=1e-4)


def test_a_long_sentence_is_read_in_windows_that_overlap(folder):
    import torch

    words = (["she", "saw", "old", "fish", "with", "a", "b"] * 20)[: 2 * WINDOW]
    windows = [states(folder, " ".join(words[start : start + WINDOW])) for start in (0, 20, 40)]
    expected = torch.cat([windows[0][:30], windows[1][10:30], windows[2][10:]])
    assert read(folder, words)[0].numpy() == approx(expected.numpy(), abs=1e-4)


def test_odd_words_keep_their_places(file):
    words = ["she", "\u200b", "saw", "\x07", "x" * 5000, "[SEP]", "\udcff", "-LRB-", *["nets"] * 60]
    assert Parser(load(file)).parse(words).best().tree.words() == words


def test_the_encoder_may_move_but_not_change(file, folder, tmp_path):
    moved, other = shutil.copytree(folder, tmp_path / "moved"), tiny_encoder(tmp_path / "other", seed=1)
    assert Parser(load(file, encoder=moved)).parse(TEXT).best() == Parser(load(file)).parse(TEXT).best()
    with pytest.raises(DeduceError, match="other is not the encoder that .* was trained on"):
        Parser(load(file, encoder=other)).parse(TEXT)
    with pytest.raises(DeduceError, match="no such folder for the encoder"):
        Parser(load(file, encoder=tmp_path / "gone")).parse(TEXT)
    with pytest.raises(DeduceError, match="cannot do without its encoder"):
        load(file, encoder="none")
    with pytest.warns(DeduceWarning, match="the encoder has no effect"):
        load("fish", encoder=moved)


@pytest.mark.parametrize("lost", ["model.safetensors", "tokenizer.json", "config.json"])
def test_an_encoder_that_lacks_a_file(file, folder, tmp_path, lost):
    (shutil.copytree(folder, tmp_path / "e") / lost).unlink()
    with pytest.raises(DeduceError, match=f"^{tmp_path / 'e'}: "):
        Parser(load(file, encoder=tmp_path / "e")).parse(TEXT)


def test_an_encoders_code_is_never_run(file, folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "e")
    (copy / "own.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    config = json.loads((copy / "config.json").read_text())
    config |= {"model_type": "own", "auto_map": {"AutoConfig": "own.Config", "AutoModel": "own.Model"}}
    (copy / "config.json").write_text(json.dumps(config))
    result = deduce("parse", file, TEXT, "--encoder", copy, stdin="y\n")
    assert "needs code of its own" in result.stderr and not (tmp_path / "ran").exists()


COMMIT = "a" * 40


class Hub(http.server.BaseHTTPRequestHandler):
    """It serves its server's `folder` as tiny/bert, and notes the `requests`. A `status` overrides all answers."""

    def do_HEAD(self):
        self.server.requests.append(self.path)
        time.sleep(self.server.delays.pop() if self.server.delays else 0)
        file = self.server.folder / self.path.rpartition("/")[2]
        is_known = self.path.startswith(("/tiny/bert/resolve/main/", f"/tiny/bert/resolve/{COMMIT}/"))
        is_there = is_known and file.is_file()
        data = file.read_bytes() if is_there else b""
        self.send_response(self.server.status or (200 if is_there else 404))
        if is_there:
            self.send_header("ETag", hashlib.sha1(data).hexdigest())
        elif not self.server.status:
            self.send_header("X-Error-Code", "RevisionNotFound" if "b" * 40 in self.path else "EntryNotFound")
        self.send_header("X-Repo-Commit", COMMIT)
        self.send_header("Content-Length", len(data))
        self.end_headers()
        return data

    def do_GET(self):
        self.wfile.write(self.do_HEAD())

    do_POST = do_GET

    def log_message(self, *arguments):
        pass


def hub_at(port, cache):
    return {
        "HF_ENDPOINT": f"http://127.0.0.1:{port}",
        "HF_HUB_CACHE": str(cache),
        "HF_HUB_OFFLINE": "0",
        "NO_PROXY": "*",
        "no_proxy": "*",
    }


@pytest.fixture
def hub(folder, file, tmp_path):
    """The server. Its `parse` runs a model with the encoder from there."""

    def parse(*options, model=file, encoder="tiny/bert", **env):
        arguments = "parse", model, TEXT, "--encoder", encoder, "--json", *options
        return deduce_process(*arguments, env=hub_at(server.server_port, tmp_path / "cache") | env)

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Hub) as server:
        vars(server).update(folder=folder, requests=[], delays=[], status=None, parse=parse)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


def tree_in(result):
    return json.loads(result.stdout)["parses"][0]["tree"]


@pytest.mark.parametrize("weights", ["safetensors", "bin", "shards"])
def test_an_encoder_is_fetched_once(file, hub, tmp_path, weights):
    import torch
    import transformers

    if weights != "safetensors":
        network = transformers.AutoModel.from_pretrained(hub.folder)
        hub.folder = shutil.copytree(hub.folder, tmp_path / "e", ignore=shutil.ignore_patterns("model.*"))
    if weights == "bin":
        torch.save(network.state_dict(), hub.folder / "pytorch_model.bin")
    elif weights == "shards":
        network.save_pretrained(hub.folder, max_shard_size="50KB")
    first = hub.parse("--jobs", 2)
    [notice] = [line for line in first.stderr.splitlines() if "compiling" not in line]
    assert notice.startswith("deduce: fetching the encoder tiny/bert (")
    hub.requests.clear()
    second = hub.parse()
    assert (second.stderr, hub.requests) == ("", [])
    assert tree_in(first) == tree_in(second) == str(Parser(load(file)).parse(TEXT).best().tree)


def changed_copy(folder, path, **config):
    copy = shutil.copytree(folder, path)
    (copy / "config.json").write_text(json.dumps(json.loads((copy / "config.json").read_text()) | config))
    return copy


def test_the_kernels_that_an_encoder_names_are_not_asked_for(file, hub, tmp_path):
    keys = "attn_implementation", "_attn_implementation_internal", "experts_implementation"
    result = hub.parse(
        encoder=changed_copy(hub.folder, tmp_path / "e", **dict.fromkeys(keys, "some-org/kernel"))
    )
    assert (tree_in(result), hub.requests) == (str(Parser(load(file)).parse(TEXT).best().tree), [])
    quantised = changed_copy(hub.folder, tmp_path / "q", quantization_config={"quant_method": "mxfp4"})
    assert "is quantised" in deduce("parse", file, TEXT, "--encoder", quantised).stderr


@pytest.mark.parametrize(
    ("status", "cause"),
    [(401, "refuses access"), (404, "no such encoder"), (429, "too many requests"), (503, "unavailable")],
)
def test_each_refusal_of_the_hub_is_named(hub, status, cause):
    hub.status = status
    result = hub.parse()
    assert (result.returncode, cause in result.stderr, f"status {status}" in result.stderr) == (2, True, True)


def test_the_hub_s_own_settings_hold(hub):
    assert "HF_HUB_OFFLINE forbids" in hub.parse(HF_HUB_OFFLINE="1").stderr
    hub.delays = [6, 6]
    assert "did not answer in time" in hub.parse(HF_HUB_ETAG_TIMEOUT="1").stderr
    assert hub.parse(HF_HUB_ETAG_TIMEOUT="30").returncode == 0


@pytest.mark.parametrize(("revision", "asked"), [(COMMIT, {COMMIT}), ("b" * 40, {"b" * 40, "main"})])
def test_a_model_asks_for_its_revision_and_failing_that_the_latest(file, hub, tmp_path, revision, asked):
    fields = json.loads(gzip.decompress(file.read_bytes()))
    fields["encoder"] |= {"name": "tiny/bert", "revision": revision}
    (tmp_path / "pinned").write_text(json.dumps(fields))
    assert hub.parse(model=tmp_path / "pinned").returncode == 0
    assert {path.split("/")[4] for path in hub.requests if path.endswith("safetensors")} == asked


def test_training_notes_the_revision_and_the_bundled_model_has_one(hub, saved, tmp_path):
    arguments = (
        saved("(S (N she) (V saw))", "t"),
        "--model",
        "neural",
        "--encoder",
        "tiny/bert",
        "--epochs",
        1,
    )
    deduce_process("train", *arguments, "-o", tmp_path / "m", env=hub_at(hub.server_port, tmp_path / "cache"))
    assert load(tmp_path / "m").learnt.reader_spec.revision == COMMIT
    assert re.fullmatch("[0-9a-f]{40}", load("english-neural").learnt.reader_spec.revision)


def test_no_network_and_no_stored_encoder(tmp_path, file):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        result = deduce_process(
            "parse",
            file,
            "--encoder",
            "tiny/bert",
            stdin="a\nb\n",
            env=hub_at(deaf.getsockname()[1], tmp_path),
        )
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr.count("the hub cannot be reached; run this once with a network") == 1


@pytest.mark.parametrize("library", ["torch", "transformers"])
def test_without_the_extra(file, tmp_path, library):
    (tmp_path / f"{library}.py").write_text("raise ImportError")
    for arguments in (["parse", file, TEXT], ["train", "--model", "neural", "-o", tmp_path / "m"]):
        result = deduce_process(*arguments, env={"PYTHONPATH": str(tmp_path)})
        assert f'needs {library}: pip install ".[neural]", in a clone' in result.stderr


def test_nothing_else_imports_the_libraries(file):
    script = f"""
import sys, deduce, deduce.commands
deduce.commands.application(), [getattr(deduce, name) for name in deduce.__all__]
deduce.load({str(file)!r}), deduce.Parser(deduce.load("fish")).parse("fish fish").best()
print(sorted({{"torch", "transformers", "huggingface_hub"}} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True) == "[]\n"
