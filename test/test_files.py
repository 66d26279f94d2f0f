import pytest

from triglide_ros.errors import InputError
from triglide_ros.files import atomic_file, read_text, write_text

TEXT = "# 45°\nx: 1\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_reads_the_same_however_it_was_saved(tmp_path, encoding, ending):
    (tmp_path / "file").write_bytes(TEXT.replace("\n", ending).encode(encoding))
    assert read_text(tmp_path / "file") == TEXT


def test_what_is_not_readable_text_is_named(tmp_path):
    (tmp_path / "book.xlsx").write_bytes(b"PK\x03\x04\x14\x00 and so on")
    for name, reason in (("book.xlsx", "not a text file"), ("none", "No such"), ("", "directory")):
        with pytest.raises(InputError, match=reason):
            read_text(tmp_path / name)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    write_text(tmp_path / "file", "old")
    with pytest.raises(KeyboardInterrupt), atomic_file(tmp_path / "file") as file:
        file.write("new")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
    with pytest.raises(InputError, match="cannot be written"):
        write_text(tmp_path / "no" / "folder", "new")
