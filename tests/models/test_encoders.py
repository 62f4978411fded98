"""Finding, checking and reading an encoder. The hub here is a server of the test's own."""

import functools
import hashlib
import http.server
import json
import shutil
import socket
import subprocess
import sys
import threading

import pytest
import torch
import transformers
from pytest import approx

from deduce import DeduceError, DeduceWarning, Parser, load
from deduce.models.neural.encoder import Encoder
from tests.models.tiny import WINDOW, tiny_encoder, tiny_model
from tests.support import ROOT, deduce

pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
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
    pieces = transformers.AutoTokenizer.from_pretrained(folder)(text, return_tensors="pt")
    with torch.no_grad():
        return transformers.AutoModel.from_pretrained(folder)(
            **pieces, output_hidden_states=True
        ).hidden_states[2][0, 1:-1]


def read(folder, *sentences):
    return Encoder(str(folder), [2], torch.device("cpu")).read(sentences)


def test_a_word_is_the_mean_of_its_pieces(folder):
    expected = states(folder, "she saw nets")
    found = read(folder, ["fish"] * 9, ["she", "saw", "nets"])[1]
    assert found.numpy() == approx(torch.stack([*expected[:2], expected[2:].mean(0)]).numpy(), abs=1e-4)


def test_a_long_sentence_is_read_in_windows_that_overlap(folder):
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


class Hub(http.server.BaseHTTPRequestHandler):
    def __init__(self, folder, *arguments):
        self.folder = folder
        super().__init__(*arguments)

    def do_HEAD(self):
        file = self.folder / self.path.rpartition("/")[2]
        is_there = self.path.startswith("/tiny/bert/resolve/") and file.is_file()
        data = file.read_bytes() if is_there else b""
        self.send_response(200 if is_there else 404)
        self.send_header(
            *("ETag", hashlib.sha1(data).hexdigest()) if is_there else ("X-Error-Code", "EntryNotFound")
        )
        self.send_header("X-Repo-Commit", "a" * 40)
        self.send_header("Content-Length", len(data))
        self.end_headers()
        return data

    def do_GET(self):
        self.wfile.write(self.do_HEAD())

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


def test_an_encoder_is_fetched_once(file, folder, tmp_path):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Hub, folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        arguments, env = (
            ("parse", file, TEXT, "--encoder", "tiny/bert", "--json"),
            hub_at(server.server_port, tmp_path),
        )
        first = deduce(*arguments, "--jobs", 2, env=env)
        server.shutdown()
    [notice] = [line for line in first.stderr.splitlines() if "compiling" not in line]
    assert notice.startswith("deduce: fetching the encoder tiny/bert (0.1 MB)")
    second = deduce(*arguments, env=env)
    assert (second.returncode, second.stderr) == (0, "")
    assert json.loads(second.stdout)["parses"][0]["tree"] == json.loads(first.stdout)["parses"][0]["tree"]


def test_no_network_and_no_stored_encoder(tmp_path, file):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        result = deduce(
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
        result = deduce(*arguments, env={"PYTHONPATH": str(tmp_path)})
        assert f'needs {library}: pip install ".[neural]", in a clone' in result.stderr


def test_nothing_else_imports_the_libraries(file):
    script = f"""
import sys, deduce, deduce.commands
deduce.commands.application(), [getattr(deduce, name) for name in deduce.__all__]
deduce.load({str(file)!r}), deduce.Parser(deduce.load("fish")).parse("fish fish").best()
print(sorted({{"torch", "transformers", "huggingface_hub"}} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True) == "[]\n"
