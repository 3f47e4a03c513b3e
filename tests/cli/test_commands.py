"""`cvel info`, `cvel self-test`, the help and the progress bar."""

import json
import re

import imagecodecs
import pytest

import cvel_app
from cvel_app.cli import console
from cvel_app.core.words import named_slices
from tests.cli.running import ROOT, assert_refused


def test_info_numbers_the_series_of_a_clinic_disc(cvel, data):
    series = json.loads(cvel("info", data / "clinic-disc", "--json").out)["series"]
    assert [entry["number"] for entry in series] == list(range(1, len(series) + 1))
    assert sorted(entry["slices"] for entry in series if entry["orientation"] == "axial") == [28, 54]
    [default] = [entry for entry in series if entry["default"]]
    table = cvel("info", data / "clinic-disc").out
    assert re.search(rf"^{default['number']} \* .* axial +{default['slices']} +512 x 512", table, re.MULTILINE)


def test_info_names_no_patient(cvel, head):
    for options in ([], ["--json"]):
        done = cvel("info", head, *options)
        assert "160" in done.out
        assert "Phantom" not in done.out
        assert "P-0001" not in done.out


def test_the_self_test_passes(cvel):
    done = cvel("self-test")
    assert (done.code, done.err) == (0, "")
    assert done.out.endswith("The self-test passed.\n")


def test_the_self_test_names_a_decoder_that_is_wrong_and_goes_on(cvel, monkeypatch):
    decode = imagecodecs.jpegls_decode
    monkeypatch.setattr(imagecodecs, "jpegls_decode", lambda data: decode(data)[::-1])
    done = cvel("self-test")
    assert_refused(done, "JPEGLSLossless decodes wrongly")
    assert "ok      exports" in done.out


def test_the_version_is_printed(cvel):
    assert cvel("--version")[:2] == (0, f"CVEL {cvel_app.__version__}\n")


@pytest.mark.parametrize("command", ["segment", "info", "batch"])
def test_the_manual_has_every_option(cvel, command):
    options = set(re.findall(r"--[a-z-]+[a-z]", cvel(command, "--help").out))
    assert options <= set(re.findall(r"--[a-z-]+", (ROOT / "docs" / "command-line.md").read_text(encoding="utf-8")))
    assert len(options) > 1


@pytest.mark.parametrize(("seconds", "shown"), [(0.1, False), (5, True)])
def test_only_long_work_shows_a_bar(capsys, monkeypatch, seconds, shown):
    now = [0]
    monkeypatch.setattr(console, "monotonic", lambda: now[0])
    with console.progress_bar("Segmenting", "slice") as progress:
        for done in range(1, 5):
            now[0] += seconds / 4
            progress(done, 4)
    assert ("4/4" in capsys.readouterr().err) == shown


def test_slices_are_named_in_runs_from_one():
    assert named_slices([7, 2, 4, 5, 6, 5]) == "slices 3, 5-8"
    assert named_slices([0]) == "slice 1"
