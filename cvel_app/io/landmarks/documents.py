"""Landmarks as JSON: our own versioned file, and 3D Slicer's markups."""

import json
import re
from collections.abc import Iterator
from typing import Any

from cvel_app.core.errors import ExportError, InputError
from cvel_app.core.landmarks import Landmarks
from cvel_app.core.scan import Scan
from cvel_app.core.version import VERSION
from cvel_app.io.landmarks.placing import Listed, check_count, keyword

_FORMAT, _FORMAT_VERSION = "cvel-landmarks", 2
_SLICER_SCHEMA = (
    "https://raw.githubusercontent.com/slicer/slicer/master/Modules/Loadable/Markups/Resources/Schema/"
    "markups-schema-v1.0.3.json#"
)
_MILLIMETRES = {"mm": 1.0, "um": 0.001, "cm": 10.0, "m": 1000.0}
_PURPOSE = re.compile(r"CVEL (landmark|seed)(?: for (\S+))?")  # a control point's description, which 3D Slicer keeps


def rows_of(landmarks: Landmarks) -> Iterator[tuple[float, float, int, str]]:
    """(x, y, slice counted from 1, label)."""
    for index, points in landmarks.items():
        for (x, y), label in zip(points.tolist(), landmarks.labels_on(index), strict=True):
            yield x, y, index + 1, label


def own_bytes(landmarks: Landmarks, seeds: Landmarks, target: str | None, scan: Scan) -> bytes:
    head = {
        "format": _FORMAT,
        "version": _FORMAT_VERSION,
        "written_by": f"CVEL {VERSION}",
        "scan": {"fingerprint": scan.fingerprint, "shape": scan.shape},
        "target": target,
        "seeds": list(_entries(seeds)),
        "landmarks": None,
    }
    return _a_point_a_line(head, _entries(landmarks))


def slicer_bytes(landmarks: Landmarks, seeds: Landmarks, target: str | None, scan: Scan) -> bytes:
    geometry = scan.geometry
    if geometry is None:
        raise ExportError("3D Slicer's markups need patient positions, and the scan has none. Save as .json or .csv.")
    listed = (
        {"label": label, "position": position, "positionStatus": "defined"}
        | ({"description": f"CVEL {role}" + f" for {target}" * bool(target)} if target or seeds else {})
        for role, own in (("landmark", landmarks), ("seed", seeds))
        for index, points in own.items()
        for position, label in zip(geometry.to_patient(index, points).tolist(), own.labels_on(index), strict=True)
    )
    numbered = ({"id": str(number), **point} for number, point in enumerate(listed, 1))
    markup = {"type": "Fiducial", "coordinateSystem": "LPS", "coordinateUnits": "mm", "controlPoints": None}
    return _a_point_a_line({"@schema": _SLICER_SCHEMA, "markups": [markup]}, numbered)


def read_document(text: str, scan: Scan) -> Listed:
    check_count(max(text.count('"position":'), text.count('"x":')))  # before the parser builds them all
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: it is not valid JSON ({error.msg})") from error
    except (RecursionError, ValueError) as error:
        raise InputError("it is not valid JSON") from error
    if isinstance(document, dict) and document.get("format") == _FORMAT:
        return _read_own(document, scan)
    if isinstance(document, dict) and "markups" in document:
        return _read_slicer(document)
    raise InputError("it is JSON, but neither CVEL's landmarks nor 3D Slicer's markups")


def _entries(points: Landmarks) -> Iterator[dict[str, Any]]:
    return ({"slice": number, "x": x, "y": y, "label": label} for x, y, number, label in rows_of(points))


def _a_point_a_line(document: dict[str, Any], points: Iterator[dict[str, Any]]) -> bytes:
    """The document, with the points in the place of its last null."""
    before, _, after = json.dumps(document, indent=2).rpartition("null")
    lines = ",".join(f"\n    {json.dumps(point)}" for point in points)
    return f"{before}[{lines}\n  ]{after}\n".encode()


def _read_own(document: dict[str, Any], scan: Scan) -> Listed:
    version = document.get("version")
    if type(version) not in (int, float) or not version >= 1:  # type: ignore[operator]
        raise InputError("it has no valid version")
    if version not in range(1, _FORMAT_VERSION + 1):
        raise InputError(f"it has version {version}, from a newer CVEL; this one reads up to version {_FORMAT_VERSION}")
    listed, owner = Listed("pixels", "landmark"), document.get("scan")
    if not isinstance(owner, dict) or owner.get("fingerprint") != scan.fingerprint:
        listed.warnings.append("These landmarks were placed on another scan. Check that they fit this one.")
    if not isinstance(target := document.get("target"), str | None):
        raise InputError('its "target" is not a name')
    listed.target = keyword(target or "") or None
    points = [("landmark", point) for point in _objects(document, "landmarks")]
    if seeds := _objects(document, "seeds") if document.get("seeds") is not None else []:
        listed.counted = "point"
    for place, (role, point) in enumerate([*points, *(("seed", seed) for seed in seeds)], 1):
        where = f"{listed.counted} {place}"
        x, y, number = _coordinates([point.get(key) for key in ("x", "y", "slice")], where)
        if number % 1 > 0:
            raise InputError(f"{where}: slice {number:g} is not a whole number")
        listed.add(place, (x, y, number - 1), _label(point), role)
    return listed


def _read_slicer(document: dict[str, Any]) -> Listed:
    listed, place, skipped = Listed("LPS", "point"), 0, 0
    for markup in _objects(document, "markups"):
        system, unit = str(markup.get("coordinateSystem", "LPS")).strip().upper(), markup.get("coordinateUnits", "mm")
        unit = str(unit[0] if isinstance(unit, list) and unit else unit).strip().lower()
        if system not in ("LPS", "RAS") or unit not in _MILLIMETRES:
            raise InputError(f"its coordinates are in {system!r:.20} and {unit!r:.20}, which cannot be read")
        mirror, scale = -1 if system == "RAS" else 1, _MILLIMETRES[unit]
        for point in _objects(markup, "controlPoints") if "controlPoints" in markup else ():
            place += 1
            unplaced = str(point.get("positionStatus", "defined")).strip().lower() != "defined"
            if unplaced or markup.get("type") in ("ROI", "Plane"):
                skipped += 1
                continue
            x, y, z = _coordinates(point.get("position"), f"point {place}")
            purpose = _PURPOSE.fullmatch(str(point.get("description")).strip())
            role, target = purpose.groups("") if purpose else ("", "")
            listed.add(place, (x * mirror * scale, y * mirror * scale, z * scale), _label(point), role, target)
    if skipped:
        listed.warnings.append(f"{skipped:,} of the points were left out: not placed, or part of a box or a plane.")
    return listed


def _objects(parent: dict[str, Any], key: str) -> list[dict[str, Any]]:
    items = parent.get(key)
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise InputError(f'its "{key}" is not a list of objects')
    return items


def _coordinates(values: Any, where: str) -> tuple[float, float, float]:
    if not isinstance(values, list) or len(values) != 3 or any(type(value) not in (int, float) for value in values):
        raise InputError(f"{where}: its coordinates are not three numbers")
    first, second, third = (float(str(value)) for value in values)  # by way of text, a huge integer becomes infinity
    return first, second, third


def _label(point: dict[str, Any]) -> str:
    label = point.get("label")
    return "" if label is None else str(label).encode(errors="replace").decode()
