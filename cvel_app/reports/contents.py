"""What of a result can be exported, by the names that the command line and the window give it."""

from collections.abc import Sequence

from cvel_app.core.labels import HEAD_SEGMENTS
from cvel_app.core.progress import Cancel, Progress
from cvel_app.io.outputs.content import Content, label_content, mask_content, scan_content
from cvel_app.io.outputs.export import Options, Output, export
from cvel_app.io.outputs.formats import KINDS
from cvel_app.segmentation.result import Result
from cvel_app.segmentation.targets import HEAD_TARGETS


def export_result(
    result: Result,
    named: Sequence[tuple[str, Output]],
    options: Options,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
) -> tuple[str, ...]:
    """Write each "mask", "labels", "image" or "stripped" to its output, all or none. Gives notes for the user."""
    contents = {what: _content(result, what) for what in dict(named)}
    return export(result.scan, [(output, contents[what]) for what, output in named], options, progress, cancel)


def _content(result: Result, what: str) -> Content:
    target = result.settings.target or "object"
    match KINDS[what]:
        case "mask":
            return mask_content(result.mask, target)
        case "labels":
            return label_content(result.labels, list(HEAD_SEGMENTS.values()) if target in HEAD_TARGETS else [target])
    return scan_content(result.mask, stripped=what == "stripped")
