"""Keep a review with its scan's result, so that the outputs and the table follow it. For a worker thread."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from cvel_app.cohort.folders import changed_outputs, draft_folder, drafted, publish, set_aside, settled_receipt
from cvel_app.cohort.job import Job, Outcome
from cvel_app.cohort.outputs import options_of, write_outputs
from cvel_app.cohort.receipt import PROJECT, Receipt, Review, write_receipt
from cvel_app.cohort.result import BatchResult, open_result
from cvel_app.cohort.summary import marked_stale
from cvel_app.core.errors import ExportError
from cvel_app.core.progress import Cancel, Progress
from cvel_app.reports.corrections import corrections
from cvel_app.reports.study import Study
from cvel_app.segmentation.settings import Settings
from cvel_app.workspace.editing.document import Document
from cvel_app.workspace.editing.work import TypedSpacing
from cvel_app.workspace.storage.project import save_project
from cvel_app.workspace.workspace import Workspace


def open_for_review(
    result: BatchResult, place: Path | None, progress: Progress | None, cancel: Cancel | None
) -> Workspace:
    """A mask that has been written over is measured at once, so that its row is true whatever follows."""
    workspace, replaced = open_result(result, place, progress, cancel)
    if replaced:
        try:
            with marked_stale(result.folder):
                keep(workspace, workspace.document, progress, cancel, spared=replaced)
        except ExportError as error:
            workspace.notes = (*workspace.notes, f"Its figures could not be written. {error}")
    return workspace


def keep(
    workspace: Workspace,
    document: Document,
    progress: Progress | None = None,
    cancel: Cancel | None = None,
    *,
    spared: Collection[str] = (),
    job: Job | None = None,
) -> Outcome:
    """Make a result's project and outputs anew from this document: the same outputs as before, or those of a `job`.

    `spared` are masks that the user has put there, and that the document holds.
    """
    folder, document = workspace.result, workspace.settled(document, progress, cancel)
    assert folder is not None
    earlier, study = _receipt_in(folder), workspace.study(document, cancel=cancel)
    options = options_of(earlier, document.main.settings)
    receipt = replace(earlier, source=str(workspace.source.path), worked_on=earlier.worked_on or job is None)
    note = ""
    if job is not None:
        note = " Kept as it was reviewed, and so made with other settings." * (job.options.settings != options.settings)
        options, receipt = replace(job.options, settings=options.settings), replace(receipt, key=job.key)
    automatic = earlier.review.automatic or earlier.outcome
    is_corrected = _is_corrected(document, study, replace(options.settings, target=automatic.target))
    with draft_folder(folder) as draft:
        outcome = write_outputs(draft, study, options, Path(earlier.source).name or folder.name, progress, cancel)
        outcome = replace(outcome, notes=(outcome.notes + note).strip())
        labels = workspace.labeller.known(document)
        save_project(draft / PROJECT, workspace.engine.scan, workspace.source, document, labels, home=folder)
        # What was exported from this very work is no loss. Any other edited file is the user's own.
        exported = {
            path.name for export in workspace.exports.values() for path in export.paths if path.parent == folder
        }
        for name in changed_outputs(folder, earlier, {*drafted(draft), *earlier.outputs} - {*spared, *exported}):
            set_aside(folder, name)
        # The verdict and the comment are read again, since they may have been given while this was written.
        review = replace(_receipt_in(folder).review, automatic=automatic if is_corrected else None)
        publish(folder, draft, replace(receipt, outcome=outcome, options=options, review=review), spared)
    return outcome


def amend_review(folder: Path, *, verdict: str | None = None, comment: str | None = None) -> None:
    receipt = _receipt_in(folder)
    old = receipt.review
    review = Review(
        old.verdict if verdict is None else verdict, old.comment if comment is None else comment, old.automatic
    )
    write_receipt(folder, replace(receipt, review=review))


def _receipt_in(folder: Path) -> Receipt:
    if not (receipt := settled_receipt(folder)).outputs:
        raise ExportError(f"The receipt in {folder} is damaged, or from a newer CVEL, so no review can be kept there.")
    return receipt


def _is_corrected(document: Document, study: Study, automatic: Settings) -> bool:
    """Ticks and rulers change no figure, and so are no correction."""
    same_settings = any(each.work.settings == automatic for each in document)
    return bool(corrections(study)) or not same_settings or document.main.recipe.spacing != TypedSpacing()
