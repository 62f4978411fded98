"""What is cached can be run, so nothing that another user could have put there is read."""

import os
import stat

import pytest

from deduce.files import cache
from tests.support import posix

pytestmark = posix
ENTRY = cache.CacheEntry("section", "name", b"key")


@pytest.fixture
def named(tmp_path, monkeypatch):
    """The folder that the user names, with an entry in it. Another place comes after it."""
    for variable, name in (("NUMBA_CACHE_DIR", "above/named"), ("XDG_CACHE_HOME", "next")):
        monkeypatch.setenv(variable, str(tmp_path / name))
    cache._folder.cache_clear()
    ENTRY.write(b"planted")
    cache._folder.cache_clear()
    yield tmp_path / "above/named"
    cache._folder.cache_clear()


def test_the_user_s_own_cache_is_used_and_closed(named):
    assert ENTRY.read() == b"planted"
    assert {stat.S_IMODE(path.stat().st_mode) & 0o077 for path in named.rglob("*")} == {0}


@pytest.mark.parametrize("folder", ["..", ".", "deduce", "deduce/section"])
def test_a_folder_that_others_can_write_to_is_passed_over(named, folder, tmp_path, caplog):
    (named / folder).chmod(0o777)
    assert ENTRY.read() is None
    assert f"other users can change {(named / folder).resolve()}" in caplog.text
    ENTRY.write(b"ours")
    assert (ENTRY.read(), len(os.listdir(tmp_path / "next/deduce/section"))) == (b"ours", 1)


def test_a_sticky_folder_guards_what_is_ours_in_it(named):
    named.chmod(0o1777)
    assert ENTRY.read() == b"planted"


def test_an_entry_that_others_can_write_to_is_made_again(named):
    [entry] = (named / "deduce/section").iterdir()
    entry.chmod(0o666)
    assert ENTRY.read() is None
    ENTRY.write(b"ours")
    assert ENTRY.read() == b"ours"


def test_another_user_s_cache_is_passed_over(named, monkeypatch):
    someone_else = os.getuid() + 1
    monkeypatch.setattr(os, "getuid", lambda: someone_else)
    assert ENTRY.read() is None
