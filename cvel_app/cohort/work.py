"""One scan of a batch, as a worker does it."""

from dataclasses import replace

from cvel_app.cohort.folders import (
    changed_outputs,
    draft_folder,
    drafted,
    publish,
    replaced_masks,
    set_aside,
    settled_receipt,
)
from cvel_app.cohort.job import Job, Outcome
from cvel_app.cohort.keeping import keep
from cvel_app.cohort.outputs import write_outputs
from cvel_app.cohort.receipt import PROJECT, Receipt
from cvel_app.cohort.result import open_result, read_result
from cvel_app.core.errors import CvelError, ExportError, InputError
from cvel_app.core.landmarks import Landmarks
from cvel_app.core.version import VERSION
from cvel_app.core.words import explain
from cvel_app.io.scans.load import load
from cvel_app.reports.study import Study
from cvel_app.segmentation.result import Result
from cvel_app.workspace.editing.document import MAIN, Document
from cvel_app.workspace.editing.labelling import Labels
from cvel_app.workspace.editing.work import Outcome as SliceOutcome
from cvel_app.workspace.editing.work import Recipe, Work
from cvel_app.workspace.opening import ScanNotFoundError
from cvel_app.workspace.storage.project import save_project
from cvel_app.workspace.storage.source import Source


def segment_scan(job: Job) -> Outcome:
    """Whatever goes wrong comes back as the outcome's error."""
    try:
        if job.options.version != VERSION:
            raise CvelError(f"The worker has CVEL {VERSION}, and the batch was started with {job.options.version}.")
        earlier = settled_receipt(job.folder)
        if not job.force and (earlier.is_reviewed or replaced_masks(job.folder, earlier)):
            return _from_reviewed(job)
        return _anew(job, earlier)
    except Exception as error:
        return Outcome(error=explain(error))


def _from_reviewed(job: Job) -> Outcome:
    """Its masks stay as they are, and the job's outputs are made from them."""
    try:
        workspace, replaced = open_result(read_result(job.folder), job.source)
    except ScanNotFoundError as error:
        raise InputError("The scan has changed since its result was reviewed. --force segments it anew.") from error
    return keep(workspace, workspace.document, spared=replaced, job=job)


def _anew(job: Job, earlier: Receipt) -> Outcome:
    from cvel_app.segmentation.segmenter import Segmenter  # the process that hands out the jobs needs no solver

    result = Segmenter(load(job.source), job.options.settings).run(Landmarks())
    source, folder = Source(job.source, result.scan.series), job.folder
    with draft_folder(folder) as draft:
        outcome = write_outputs(draft, Study.of(result), job.options, job.source.name)
        save_project(draft / PROJECT, result.scan, source, *_as_project(result), home=folder)
        if not job.force and (changed := changed_outputs(folder, earlier, {*drafted(draft), *earlier.outputs})):
            raise ExportError(
                f"{folder / changed[0]} is not as a batch left it. Move it away, or use --force to replace it."
            )
        if earlier.worked_on and (folder / PROJECT).exists():
            set_aside(folder, PROJECT)
        publish(folder, draft, Receipt(job.key, str(job.source), {}, outcome, job.options))
    return outcome


def _as_project(result: Result) -> tuple[Document, Labels]:
    """So that the window shows the result with its volumes and its energy, and need not segment it again."""
    outcomes = {index: SliceOutcome.of(own) for index, own in result.slices.items()}
    document = Document.of(Work(Recipe(result.settings), outcomes))
    if document.chosen == MAIN:
        return document, Labels(result.divided, result.notes)
    brain = Work(Recipe(replace(result.settings, target=document.main.target)), pending=frozenset(outcomes))
    return document.with_structures({MAIN: document[MAIN].with_work(brain)}), Labels()
