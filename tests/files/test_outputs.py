"""Nothing that a user has is lost, whatever becomes of a run."""

import errno
import gzip
import signal
import stat

import pytest

from tests.support import ROOT, SLOWLY, deduce, deduce_process, posix, shell, start, wait_until

pytestmark = posix
TREE = "(S (NP (N people)) (VP (V fish)))\n"


def listing(folder):
    return sorted(path.name for path in folder.iterdir())


def full_disk(size):
    import resource

    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def has_begun(path):
    return lambda: path.exists() and path.stat().st_size > 200


@pytest.mark.parametrize(
    "line",
    [
        "deduce forest my.cfg a --html my.cfg",
        "deduce sweep fish --gold tb/a.mrg --csv tb/a.mrg",
        "deduce train tb -o tb/a.mrg",
        "deduce count fish -o s.txt < s.txt",
        "ln s.txt o.deduce-partial; deduce count fish -i o.deduce-partial -o o",
        "deduce count fish -o /dev/stdout -i s.txt >> s.txt",
        "deduce count fish a --pruner mine:Pruner -o mine.py",
    ],
)
def test_an_input_is_never_the_output(tmp_path, saved, line):
    (tmp_path / "tb").mkdir()
    texts = {
        "my.cfg": "S -> 'a'\n",
        "tb/a.mrg": TREE,
        "s.txt": "people fish\n",
        "mine.py": "class Pruner:\n    keep = lambda self, cell: cell.scores\n",
    }
    paths = [saved(text, name) for name, text in texts.items()]
    result = shell(line, tmp_path)
    assert [path.read_text() for path in paths] == list(texts.values())
    assert (result.returncode, "would overwrite an input" in result.stderr) == (2, True)


def test_a_run_that_fails_before_any_result_leaves_the_file(tmp_path, saved):
    output = saved("earlier", "out")
    assert deduce("count", "fish", "people fish", "-o", output, "--scheduler", "nowhere://").returncode == 2
    assert (output.read_text(), listing(tmp_path)) == ("earlier", ["out"])


def test_a_full_disk_keeps_the_earlier_file_and_the_new_work(tmp_path, saved, corpus):
    output, arguments = saved("earlier", "out"), ["parse", *corpus]
    failed = deduce_process(*arguments, "-o", output, preexec_fn=full_disk(2000))
    whole = deduce_process(*arguments).stdout
    assert (failed.returncode, output.read_text()) == (2, "earlier")
    work = (tmp_path / "out.deduce-partial").read_text()
    assert len(work) > 1800 and whole.startswith(work) and "--resume goes on" in failed.stderr
    deduce_process(*arguments, "-o", output, "--resume")
    assert (output.read_text(), listing(tmp_path)) == (whole, ["in.txt", "out", "out.progress"])


@pytest.mark.slow
@pytest.mark.lowest
def test_two_runs_cannot_share_an_output(tmp_path, corpus):
    arguments = ["parse", *corpus, *SLOWLY, "-o", tmp_path / "out", "--resume"]
    with start(*arguments) as first:
        wait_until(has_begun(tmp_path / "out"))
        first.send_signal(signal.SIGSTOP)
        second = deduce(*arguments, cwd=ROOT)
        first.send_signal(signal.SIGCONT)
        first.communicate()
    assert (second.returncode, "another run is writing it" in second.stderr) == (2, True)
    assert (tmp_path / "out").read_text() == deduce("parse", *corpus).stdout


@pytest.mark.parametrize("command", ["count fish fish -o", "export fish -o", "forest fish fish --html"])
def test_a_private_file_stays_private(saved, command):
    output = saved("earlier", "out")
    output.chmod(0o600)
    deduce(*command.split(), output)
    assert (output.read_text() != "earlier", stat.S_IMODE(output.stat().st_mode)) == (True, 0o600)


@pytest.mark.parametrize("command", ["count fish fish", "export fish"])
def test_streams_and_compressed_files(tmp_path, saved, command):
    log, expected = saved("earlier\n", "log"), deduce(*command.split()).stdout
    result = shell(f"for to in /dev/stdout - x.gz; do deduce {command} -o $to >> log; done", tmp_path)
    assert log.read_text() == "earlier\n" + expected * 2, result.stderr
    assert gzip.decompress((tmp_path / "x.gz").read_bytes()).decode() == expected
    assert listing(tmp_path) == ["log", "x.gz"]


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_compressed_output_resumes(tmp_path, corpus, stop):
    output = tmp_path / "out.gz"
    arguments = ["parse", *corpus, *SLOWLY, "-o", output]
    with start(*arguments) as run:
        wait_until(has_begun(output))
        run.send_signal(stop)
    deduce(*arguments, "--resume", cwd=ROOT)
    assert gzip.decompress(output.read_bytes()).decode() == deduce("parse", *corpus).stdout


def test_one_sentence_leaves_no_litter_and_resumes_to_nothing(tmp_path):
    arguments = ["count", "fish", "people fish", "-o", tmp_path / "out"]
    deduce(*arguments)
    before = (tmp_path / "out").stat().st_mtime_ns
    assert deduce(*arguments, "--resume").returncode == 0
    assert (listing(tmp_path), (tmp_path / "out").stat().st_mtime_ns) == (["out"], before)
    assert "cannot resume" in deduce(*arguments, "--json", "--resume").stderr
    assert (tmp_path / "out").read_text() == "2\n"


@pytest.mark.slow
def test_a_terminated_run_leaves_only_what_resuming_needs(tmp_path, saved, corpus):
    output = saved("earlier", "out")
    arguments = ["parse", *corpus, *SLOWLY, "-o", output]
    with start(*arguments) as run:
        wait_until(has_begun(output))
        run.terminate()
    assert listing(tmp_path) == ["in.txt", "out", "out.progress"]
    for _ in range(2):
        deduce(*arguments, "--resume", cwd=ROOT)
        assert output.read_text() == deduce("parse", *corpus).stdout


@pytest.mark.parametrize("command", ["sweep fish fish --beam 2 --csv", "forest fish fish --html"])
def test_a_file_sent_to_standard_output_stands_alone(tmp_path, command):
    deduce(*command.split(), tmp_path / "file")
    assert deduce(*command.split(), "-").stdout.count("\n") == (tmp_path / "file").read_text().count("\n")


@pytest.mark.parametrize("command", ["export fish", "count fish fish"])
def test_a_name_that_windows_refuses_is_no_closed_pipe(command, tmp_path, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr("deduce.files.output._IS_WINDOWS", True)
    for module in ("output", "resumable"):
        monkeypatch.setattr(f"deduce.files.{module}.create_like", refuse)
    result = deduce(*command.split(), "-o", "my?.model", cwd=tmp_path)
    assert (result.returncode, result.stderr) == (
        2,
        "deduce: error: my?.model: cannot write it: Invalid argument\n",
    )
    monkeypatch.setattr("deduce.files.output.write_fully", refuse)
    assert deduce("export", "fish", "-o", "-").returncode == 0
