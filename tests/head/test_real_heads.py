"""Real patients: the public series, and the slice that pydicom ships. All labels here are model-labelled."""

import csv

import pytest
from scipy import ndimage

import cvel_app
from cvel_app.samples.catalogue import SAMPLES
from tests.head.heads import PERTURBATIONS, TARGETS, lone, real_head, real_mask, segmented
from tests.segmentation.cases import dice

INSIDE = {"intracranial": {"tissue", "csf"}, "brain": {"tissue"}}
SECOND_PATIENT = {  # (x, y)
    "frontal lobe": (245, 130, "tissue"),
    "right temporal lobe": (160, 230, "tissue"),
    "left temporal lobe": (365, 230, "tissue"),
    "pons": (258, 280, "tissue"),
    "cerebellum": (200, 350, "tissue"),
    "cistern before the pons": (235, 250, "csf"),
    "frontal sinus": (320, 65, "outside"),
    "temporalis muscle": (112, 160, "outside"),
    "mastoid cells": (125, 300, "outside"),
    "neck muscle": (240, 440, "outside"),
}


def probes(data):
    rows = csv.DictReader((data / "head-ge" / "probes.csv").read_text().splitlines())
    return [(int(row["slice"]) - 1, int(row["y"]), int(row["x"]), row["kind"]) for row in rows]


@pytest.mark.parametrize("target", TARGETS)
def test_every_probe_holds_when_its_slice_is_alone(data, target):
    for index in sorted({probe[0] for probe in probes(data) if probe[3] == "tissue"}):
        mask = segmented(lone(real_head(data), index), target)[0]
        assert [p for p in probes(data) if p[0] == index and mask[p[1], p[2]] != (p[3] in INSIDE[target])] == []


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("name", PERTURBATIONS)
def test_the_masks_stay_the_same(data, name, target):
    scan, expected = PERTURBATIONS[name](real_head(data), real_mask(data, target))
    assert dice(segmented(scan, target), expected) >= 0.98


def test_a_middle_slice_follows_the_inner_table(data):
    parts, _ = ndimage.label(ndimage.binary_opening(real_head(data).pixels[17] < 100, iterations=2))
    assert dice(real_mask(data, "intracranial")[17], ndimage.binary_fill_holes(parts == parts[250, 200])) >= 0.99


def test_an_intact_head_runs_from_the_foramen_magnum_to_the_vertex_without_flags(data):
    result = cvel_app.segment(real_head(data), "intracranial")
    assert result.mask.any(axis=(1, 2)).tolist() == [False] * 4 + [True] * 23 + [False]
    assert result.flags == ()


@pytest.mark.parametrize("target", TARGETS)
def test_a_second_patient_at_the_skull_base(target):
    mask = segmented(SAMPLES["slice"].load(), target)[0]
    assert [name for name, (x, y, kind) in SECOND_PATIENT.items() if mask[y, x] != (kind in INSIDE[target])] == []
