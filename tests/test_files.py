import pytest

from massive_pp import InputError
from massive_pp.files import check_writable, replacing


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "result.nc"
    path.write_text("old")

    def interrupted():
        with replacing(path) as temporary:
            temporary.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_replacing_keeps_links_and_permissions(tmp_path):
    path, link = tmp_path / "result.nc", tmp_path / "latest.nc"
    path.touch(mode=0o600)
    link.symlink_to(path)
    with replacing(link) as temporary:
        temporary.write_text("new")
    assert link.is_symlink()
    assert path.read_text() == "new"
    assert path.stat().st_mode & 0o777 == 0o600


def test_checking_leaves_nothing_behind(tmp_path):
    check_writable(tmp_path / "result.nc")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "cause"),
    [("", "is a folder"), ("absent/result.nc", "no folder"), ("n" * 300, "too long")],
    ids=["folder", "no folder", "long name"],
)
def test_unwritable_path(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        check_writable(tmp_path / name)
