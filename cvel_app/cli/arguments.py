"""What may be typed. Wrong usage ends here, with exit code 2, before anything heavy is imported."""

import math
import re
from argparse import SUPPRESS, ArgumentParser, ArgumentTypeError, Namespace, RawDescriptionHelpFormatter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from cvel_app.core.errors import InputError
from cvel_app.core.version import VERSION
from cvel_app.io.outputs.formats import EXTRAS, FORMATS, NAMES, formats_ending
from cvel_app.segmentation.settings import PRESETS, Settings
from cvel_app.segmentation.targets import TARGETS
from cvel_app.solver.parameters import MODELS, Parameters

_OVERVIEW = """\
Brain segmentation in head CT. Research software, not a certified medical device.

  cvel [PATH]                  open the window, with this scan or project
  cvel segment INPUT -o OUT    segment one scan and write its mask
  cvel info INPUT              list the series in a file, folder, zip or DICOMDIR
  cvel batch FOLDER -o OUT     segment a folder of scans
  cvel self-test               check that this installation works
  cvel compile                 compile the kernels now, so that no launch has to

`cvel COMMAND --help` lists a command's options."""

_OUTPUTS = "; ".join(
    f"{' or '.join(f'NAME{ending}' for ending in row.endings) or 'no ending'}: {row.title}" for row in FORMATS.values()
)

_EXTRAS = {
    "labels": "the brain and the rest of the cavity: a SEG (.dcm), or a label map in NIfTI or NRRD",
    "structures": "all structures, named and coloured: a SEG or RT Structure Set (.dcm), NRRD, NIfTI or PNG",
    "image": "the scan in HU, on the grid of a NIfTI or NRRD mask",
    "stripped": "the scan in HU, with air everywhere outside the mask",
}

_SET_BY_A_REPORT = (
    "target",
    "model",
    "preset",
    "set",
    "no_guidance",
    "landmarks",
    "seed",
    "pick",
    "start",
    "segment",
    "slices",
)


def parse(words: Sequence[str]) -> Namespace:
    """The arguments, with the command's name as `command`. Anything that is no command is for the window."""
    parsers = {"segment": _segment, "info": _info, "batch": _batch, "self-test": _self_test, "compile": _compile}
    if not words or words[0] not in parsers:
        return _window().parse_args(words, Namespace(command="window"))
    parser = parsers[words[0]]()
    arguments = parser.parse_args(list(_with_values_attached(words[0], words[1:])), Namespace(command=words[0]))
    if getattr(arguments, "repeat", None):
        for name in _SET_BY_A_REPORT:
            if getattr(arguments, name):
                parser.error(f"--repeat takes every setting from the report: leave out --{name.replace('_', '-')}")
    if getattr(arguments, "segment", None) is not None and arguments.start is None:
        parser.error("--segment chooses a segment of the mask that --start names")
    if getattr(arguments, "name_patient", False) and arguments.pdf is None:
        parser.error("--name-patient is about the report that --pdf writes")
    if arguments.command == "batch" and arguments.target == "lesion":
        parser.error(
            "a lesion must be pointed at in each scan: use `cvel segment --target lesion --seed`, or the window"
        )
    return arguments


def settings_from(arguments: Namespace) -> Settings:
    preset = PRESETS[arguments.preset or "default"]
    parameters, guided = replace(preset.parameters, **dict(arguments.set)), preset.guided and not arguments.no_guidance
    return Settings(arguments.target, arguments.model or Settings.model, parameters, guided)


def _command(name: str, description: str) -> ArgumentParser:
    # No abbreviations: a script that used one would break when a later option shared it.
    return ArgumentParser(f"cvel {name}", description=description, allow_abbrev=False)


def _window() -> ArgumentParser:
    usage = "cvel [PATH]\n       cvel {segment,info,batch,self-test,compile} ..."
    parser = ArgumentParser("cvel", usage, _OVERVIEW, formatter_class=RawDescriptionHelpFormatter, allow_abbrev=False)
    parser.add_argument("path", metavar="PATH", nargs="?", type=_path, help="a scan or a project to open")
    parser.add_argument("--version", action="version", version=f"CVEL {VERSION}")
    return parser


def _segment() -> ArgumentParser:
    parser = _command("segment", "Segment one scan. Slices count from 1.")
    parser.add_argument("input", metavar="INPUT", type=_path, help="a file, folder, zip or DICOMDIR")
    parser.add_argument("--series", metavar="N", type=_count, help="as numbered by `cvel info`")
    parser.add_argument("--slices", metavar="5-12", type=_slices, help="only these, such as 18, 5-12 or 3,5-12")

    add = parser.add_argument_group("what to write").add_argument
    add("-o", "--output", metavar="OUT", type=_name, action="append", required=True, help=f"{_OUTPUTS}. Repeatable")
    add("--format", choices=NAMES, help="where an OUT's ending does not say; by default, the first listed")
    for what in EXTRAS:
        add(f"--{what}", metavar="FILE", type=_name, help=_EXTRAS[what])
    _add_grids(add)
    add("--report", metavar="FILE.json", type=_path, help="settings, landmarks, flags and measurements")
    add("--measurements", metavar="FILE.csv", type=_path, help="area, volume and mean value of each slice")
    add("--history", metavar="FILE.csv", type=_path, help="energy and residuals of each iteration")
    add("--overlay", metavar="FILE.png", type=_path, help="the mask drawn on the slice, or on a sheet of slices")
    add("--pdf", metavar="FILE", type=_path, help="a report of one page, for a person to read")
    _add_patient(add)
    add("--force", action="store_true", help="replace outputs that exist")

    add = parser.add_argument_group("corrections").add_argument
    add("--landmarks", metavar="FILE", type=_path, help="points that the contour must pass through")
    add("--seed", metavar="SLICE,X,Y", type=_seed, action="append", help="a point inside a lesion. Repeatable")
    add("--pick", metavar="LOW[:HIGH]", type=_bounds, help="add landmarks on the rim of this range; LOW may be auto")
    add("--start", metavar="MASK", type=_path, help="start from this mask")
    add("--segment", metavar="N|NAME", type=_segment_choice, help="only this segment of it; by default, all")
    add("--repeat", metavar="REPORT.json", type=_path, help="make this report's result again")
    _add_settings(parser)
    return parser


def _info() -> ArgumentParser:
    parser = _command("info", "List the series, numbered for `cvel segment --series`.")
    parser.add_argument("input", metavar="INPUT", type=_path, help="a file, folder, zip or DICOMDIR")
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    return parser


def _batch() -> ArgumentParser:
    parser = _command("batch", "Segment a folder of scans. Run it again to resume.")
    add = parser.add_argument
    add("folder", metavar="FOLDER", type=_path, help="holds one scan in each subfolder or file")
    add("-o", "--output", metavar="OUT", type=_path, required=True, help="gets summary.csv and a folder for each scan")
    add("--format", choices=NAMES, action="append", help="of the masks, one or several; by default, as the scan")
    for what in EXTRAS:
        add(f"--{what}", metavar="NAME", nargs="?", const="", type=_file_name, help=f"also {_EXTRAS[what]}")
    add("--pdf", metavar="NAME", nargs="?", const="", type=_file_name, help="also a report of one page")
    _add_patient(add)
    _add_grids(add)
    add("--force", action="store_true", help="do every scan again, reviewed ones too, and replace changed outputs")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--workers", metavar="N", type=_count, help="scans at a time; by default, one for each core")
    add("--scheduler", metavar="ADDRESS", type=_name, help="run on this Dask cluster, whose workers see the same files")
    _add_settings(parser)
    return parser


def _self_test() -> ArgumentParser:
    return _command("self-test", "Decode, solve and export once, to check that this installation works.")


def _compile() -> ArgumentParser:
    parser = _command("compile", "Compile every kernel into this installation, so that no launch has to.")
    parser.add_argument("--family", help=SUPPRESS)  # for the folder build: a family of processors, not this one
    return parser


def _add_patient(add: Callable[..., object]) -> None:
    add("--name-patient", action="store_true", help="have the PDF say whose scan it is")


def _add_grids(add: Callable[..., object]) -> None:
    add("--regular-grid", action="store_true", help="resample the DICOM of a tilted or uneven scan, as 3D Slicer needs")
    add("--source-grid", action="store_true", help="keep NIfTI and NRRD on the scan's own voxels, sheared if tilted")


def _add_settings(parser: ArgumentParser) -> None:
    defaults = ", ".join(f"{spec.name}={spec.default:g}" for spec in fields(Parameters))
    add = parser.add_argument_group("settings").add_argument
    add("--target", choices=TARGETS, help="by default brain for a head CT, else object")
    add("--model", choices=MODELS, help=f"e adds elastica, l adds landmarks; by default {Settings.model}")
    add("--preset", choices=PRESETS, help="paper: the model as published, with the weights that reproduce the paper")
    add("--set", metavar="NAME=VALUE", type=_parameter, action="append", default=[], help=f"one of {defaults}")
    add("--no-guidance", action="store_true", help="run the model as published")


def _with_values_attached(command: str, words: Sequence[str]) -> Iterator[str]:
    """argparse would take the -20:80 of `--pick -20:80` for an option, and the folder after `--labels` for its name."""
    rest = enumerate(words)
    for place, word in rest:
        following = "".join(words[place + 1 : place + 2])
        if word == "--pick":
            yield f"--pick={following}"
            next(rest, None)
        elif command == "batch" and _lacks_name(word, following):
            yield f"{word}="
        else:
            yield word


def _lacks_name(option: str, following: str) -> bool:
    if option == "--pdf":
        return not following.lower().endswith(".pdf")
    return option.startswith("--") and option[2:] in EXTRAS and not formats_ending(following)


def _name(text: str) -> str:
    """As typed: a final slash marks an output as a folder."""
    if not text:  # an unset shell variable, which Path would read as the current folder
        raise ArgumentTypeError("it is empty")
    return text


def _path(text: str) -> Path:
    return Path(_name(text))


def _file_name(text: str) -> str:
    """Of a file in each scan's folder. Empty leaves the name to the batch."""
    if Path(text).name != text or text.startswith("."):
        raise ArgumentTypeError(f"expected a file's name without a folder, such as labels.nii.gz, not {text!r}")
    return text


def _segment_choice(text: str) -> int | str:
    return int(text) if re.fullmatch(r"-?[0-9]{1,9}", text) else _name(text)


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError(f"expected a whole number from 1, not {text!r}")
    return int(text)


def _slices(text: str) -> list[range]:
    """Ranges of slice indices."""
    ranges = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d+)\s*(?:-\s*(\d+)\s*)?", part)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= first <= last:
            raise ArgumentTypeError(f"expected slice numbers from 1, such as 18, 5-12 or 3,5-12, not {text!r}")
        ranges.append(range(first - 1, last))
    return ranges


def _seed(text: str) -> tuple[int, float, float]:
    """The slice's index, x and y."""
    try:
        number, x, y = text.split(",")
        seed = int(number) - 1, float(x), float(y)
    except ValueError:
        raise ArgumentTypeError(f"expected SLICE,X,Y, such as 18,301,240.5, not {text!r}") from None
    if seed[0] < 0 or not all(map(math.isfinite, seed[1:])):
        raise ArgumentTypeError(f"slices count from 1, and x and y must be finite, not {text!r}")
    return seed


def _bounds(text: str) -> tuple[float | None, float | None]:
    """No lower bound means the one that is measured on the scan."""
    first, colon, last = text.partition(":")
    try:
        low, high = None if first == "auto" else float(first), float(last) if colon else None
    except ValueError:
        raise ArgumentTypeError(f"expected LOW or LOW:HIGH, such as 20, 20:80 or auto, not {text!r}") from None
    given = [bound for bound in (low, high) if bound is not None]
    if not all(map(math.isfinite, given)) or given != sorted(given):
        raise ArgumentTypeError(f"the bounds must be finite, the lower one first, not {text!r}")
    return low, high


def _parameter(text: str) -> tuple[str, float]:
    name, _, typed = text.partition("=")
    kinds = {spec.name: int if spec.type is int else float for spec in fields(Parameters)}
    if name not in kinds:
        raise ArgumentTypeError(f"there is no parameter {name!r}: choose from {', '.join(kinds)}")
    try:
        value: Any = kinds[name](typed)
        Parameters(**{name: value})
    except InputError as error:
        raise ArgumentTypeError(str(error)) from None
    except ValueError:
        raise ArgumentTypeError(f"{name} needs a {'whole ' if kinds[name] is int else ''}number: {text!r}") from None
    return name, value
