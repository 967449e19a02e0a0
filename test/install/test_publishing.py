"""The zip, as the QGIS plugin repository reads it."""

import configparser
import random
import shutil
import zipfile

import build_zip
import pytest
from checkout import ROOT

CONTACTS = {
    "email": "maintainer@example.org",
    "tracker": "https://example.org/phreatic/issues?label=open%20faults",
    "repository": "https://example.org/phreatic",
}


def build(target, **contacts):
    build_zip.main([str(target), *(f"--{key}={value}" for key, value in contacts.items())])
    parser = configparser.ConfigParser()
    with zipfile.ZipFile(target) as archive:
        parser.read_string(archive.read("phreatic/metadata.txt").decode())
    return dict(parser.items("general"))


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """A small one that a test may spoil."""
    folder = tmp_path / "checkout"
    (folder / "resources").mkdir(parents=True)
    for name in ("__init__.py", "metadata.txt", "LICENSE", "resources/icon.svg"):
        shutil.copy(ROOT / name, folder / name)
    monkeypatch.setattr(build_zip, "ROOT", folder)
    return folder


def test_this_checkout_can_be_published_and_only_the_zip_gets_the_contacts(tmp_path, capsys):
    before = (ROOT / "metadata.txt").read_bytes()
    metadata = build(tmp_path / "phreatic.zip", **CONTACTS)
    assert metadata.items() >= {**CONTACTS, "homepage": CONTACTS["repository"], "name": "Phreatic"}.items()
    assert capsys.readouterr() == (f"{tmp_path / 'phreatic.zip'}\n", "")
    assert (ROOT / "metadata.txt").read_bytes() == before


def test_without_contacts_none_is_invented_and_it_says_so(checkout, tmp_path, capsys):
    assert not build(tmp_path / "phreatic.zip").keys() & {*CONTACTS, "homepage"}
    assert "cannot be published:\n- It lacks --email, --tracker, --repository" in capsys.readouterr().err


def test_an_option_replaces_what_the_checkout_says(checkout, tmp_path):
    with open(checkout / "metadata.txt", "a") as metadata:
        metadata.write("email=earlier@example.org\n")
    metadata = build(tmp_path / "phreatic.zip", **CONTACTS, homepage="https://example.org/manual")
    assert (metadata["email"], metadata["homepage"]) == (CONTACTS["email"], "https://example.org/manual")


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("email", ""),
        ("email", "maintainer"),
        ("email", "one@example.org, two@example.org"),
        ("email", "maintainer@example.org\n"),
        ("tracker", "http://bugs"),
        ("tracker", "example.org/issues"),
        ("tracker", "https://[example.org"),
        ("tracker", "https://example.org/\nversion=9"),
        ("repository", "git@example.org:phreatic.git"),
        ("repository", "https://token@example.org/phreatic"),
    ],
)
def test_a_bad_contact_is_named(tmp_path, capsys, key, value):
    with pytest.raises(SystemExit, match="2"):
        build(tmp_path / "phreatic.zip", **{**CONTACTS, key: value})
    assert f"argument --{key}:" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_some_contacts_are_not_enough(checkout, tmp_path):
    with pytest.raises(SystemExit, match=r"It lacks --tracker\.$"):
        build(tmp_path / "phreatic.zip", email=CONTACTS["email"], repository=CONTACTS["repository"])


@pytest.mark.parametrize(
    ("name", "spoil", "reason"),
    [
        ("LICENSE", lambda old: None, "has no LICENSE"),
        ("resources/icon.svg", lambda old: None, "The icon"),
        ("resources/solver", lambda old: b"\x7fELF\0", "resources/solver is a program or a binary"),
        ("resources/run.bat", lambda old: b"echo", "run.bat is a program"),
        ("resources/rules..csv", lambda old: b"", r"rules\.\.csv has"),
        ("resources/map.png", lambda old: random.Random(0).randbytes(25_000_000), "the limit is 25,000,000"),
        ("metadata.txt", lambda old: old.replace(b"about=", b"about=100% "), "cannot be read"),
        ("metadata.txt", lambda old: old.replace(b"about=", b"notes="), "has no about"),
        ("metadata.txt", lambda old: old.replace(b"author=", b"author=A/"), "slash"),
    ],
)
def test_what_the_repository_refuses_does_not_replace_an_earlier_zip(checkout, tmp_path, name, spoil, reason):
    file, target = checkout / name, tmp_path / "phreatic.zip"
    target.write_bytes(b"earlier")
    content = spoil(file.read_bytes() if file.exists() else b"")
    file.unlink() if content is None else file.write_bytes(content)
    with pytest.raises(SystemExit, match=reason):
        build(target, **CONTACTS)
    assert target.read_bytes() == b"earlier"


def test_stray_files_and_execute_bits_stay_out(checkout, tmp_path):
    for name in (".DS_Store", "old.pyc"):
        (checkout / "resources" / name).write_bytes(b"\0")
    (checkout / "__init__.py").chmod(0o755)
    build(tmp_path / "phreatic.zip", **CONTACTS)
    with zipfile.ZipFile(tmp_path / "phreatic.zip") as archive:
        modes = {entry.filename: entry.external_attr >> 16 & 0o777 for entry in archive.infolist()}
    assert modes == {
        f"phreatic/{name}": 0o644 for name in ("__init__.py", "metadata.txt", "LICENSE", "resources/icon.svg")
    }
