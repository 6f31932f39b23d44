"""Finding, decoding and writing files."""

import os

import pytest
from files import refusal, write
from kit import gate, tree

import bnfta
from bnfta.formats import files

MODEL = "events:\n  vanne n°2: {probability: 0.1, label: Größe – créée « à » 20 °C ± 5 µm³ €}\n"
SMALL = tree({"A": 0.1}, T=gate("or", "A"))


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_endings(encoding, ending, tmp_path):
    saved = write(tmp_path, "saved.yaml", MODEL.replace("\n", ending), encoding)
    assert bnfta.load(saved) == bnfta.load(write(tmp_path, "clean.yaml", MODEL))


@pytest.mark.parametrize(("name", "page"), [("Насос", "cp1251"), ("阀门", "gbk"), ("泵", "gbk"), ("główny", "cp1250")])
def test_another_code_page_is_named_not_guessed(name, page, tmp_path, monkeypatch):
    path = write(tmp_path, "m.yaml", f"events:\n  {name}: {{probability: 0.1}}", page)
    assert "line 2: the encoding is neither" in refusal(path)
    monkeypatch.setenv("BNFTA_ENCODING", page)
    assert list(bnfta.load(path).events) == [name]
    monkeypatch.setenv("BNFTA_ENCODING", "klingon")
    assert "no encoding" in refusal(path)


def test_damaged_and_mislabelled_files(tmp_path):
    assert "encoding" in refusal(write(tmp_path, "mixed.yaml", "name: créé ".encode() + b"\xe9"))
    assert "starts in the encoding UTF-16" in refusal(write(tmp_path, "cut.yaml", MODEL.encode("utf-16")[:-1]))
    assert "workbook" in refusal(write(tmp_path, "book.csv", b"PK\x03\x04"))
    assert "not an Excel workbook" in refusal(write(tmp_path, "text.xlsx", "name,probability"))


def test_bad_paths(tmp_path):
    model = write(tmp_path, "plant.yaml", MODEL)
    (tmp_path / "folder.yaml").mkdir()
    assert "Did you mean 'plant.yaml'?" in refusal(tmp_path / "plnt.yaml")
    assert "folder" in refusal(tmp_path / "folder.yaml")
    assert ".xlsx" in refusal(tmp_path / "plant.xls")
    assert "only an Open-PSA model" in refusal(model, model)
    assert "not a file name" in refusal(None)
    assert "no file was given" in refusal()


def test_the_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "LARGEST_FILE", 10)
    assert "the limit is" in refusal(write(tmp_path, "m.yaml", MODEL))


def test_examples():
    assert {"standby", "dcs_channel"} <= set(bnfta.examples())
    assert all(bnfta.example(name).gates for name in bnfta.examples())
    with pytest.raises(bnfta.ModelError, match="Did you mean 'standby'"):
        bnfta.example("standbye")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    path = write(tmp_path, "m.yaml", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(bnfta.ModelError, match="No space left"):
        bnfta.save(SMALL, path)
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.skipif(os.name != "posix", reason="links and modes")
def test_writing_keeps_links_and_access_rights(tmp_path):
    path, link = write(tmp_path, "m.yaml", "old"), tmp_path / "link.yaml"
    path.chmod(0o600)
    link.symlink_to(path)
    bnfta.save(SMALL, link)
    assert link.is_symlink()
    assert bnfta.load(path) == SMALL
    assert path.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("model", "name", "cause"),
    [
        (SMALL, "absent/m.yaml", "no folder"),
        (SMALL, "m.doc", "suffix"),
        ({}, "m.yaml", "needs a FaultTree"),
        (SMALL.replace(name="x" * 40_000), "m.xlsx", "32,767 characters"),
        (SMALL.replace(name="\ud800"), "m.yaml", "half of a Unicode character"),
    ],
    ids=range(5),
)
def test_what_cannot_be_saved(model, name, cause, tmp_path):
    with pytest.raises(bnfta.ModelError, match=cause):
        bnfta.save(model, tmp_path / name)
    assert not list(tmp_path.iterdir())
