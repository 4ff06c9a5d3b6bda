import io

import pytest

from scopedyn.core.errors import InputError
from scopedyn.workbench.folder import Folder, safe_name


@pytest.mark.parametrize(
    ("given", "name"),
    [("C/7: a?", "C_7_ a_"), ("../x.csv", "_x.csv"), ("NUL.csv", "_NUL.csv"), ("a[1].csv", "a_1_.csv")],
)
def test_a_name_is_one_that_windows_takes_too(given, name):
    assert safe_name(given) == name


def test_a_records_two_files_are_numbered_together(tmp_path):
    for samples in (b"first", b"second"):
        Folder(tmp_path).add(tmp_path, {"a.bin": io.BytesIO(b"header"), "a.Wfm.bin": io.BytesIO(samples)})
    stored = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert stored == {
        "a.bin": b"header",
        "a.Wfm.bin": b"first",
        "a (2).bin": b"header",
        "a (2).Wfm.bin": b"second",
    }


@pytest.mark.parametrize(
    ("encoding", "mark"), [("utf-8", ""), ("utf-8-sig", "\ufeff"), ("utf-16", ""), ("cp1252", "")]
)
def test_a_file_from_windows_keeps_its_letters_and_line_ends(tmp_path, encoding, mark):
    (tmp_path / "s.toml").write_bytes('# Prüfplatz\r\nname = "a"\r\n'.encode(encoding))
    Folder(tmp_path).rewrite("s.toml", lambda text: text.replace('"a"', '"b"'))
    assert (tmp_path / "s.toml").read_bytes() == f'{mark}# Prüfplatz\r\nname = "b"\r\n'.encode()


def test_a_directory_appears_whole_or_not_at_all(tmp_path):
    def write(draft, fails=False):
        (draft / "report.pdf").write_text("x")
        if fails:
            raise InputError("the second file cannot be made")

    with pytest.raises(InputError):
        Folder(tmp_path).fill("C-1", lambda draft: write(draft, fails=True))
    assert not list(tmp_path.iterdir())
    assert [Folder(tmp_path).fill("C-1", write).name for _ in range(2)] == ["C-1", "C-1 (2)"]
