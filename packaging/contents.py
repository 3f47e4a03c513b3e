"""What goes into the folder build beyond what PyInstaller finds, and what stays out of it."""

import ast
import pkgutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable
from pathlib import Path

from PyInstaller.depend.bindepend import get_imports
from PyInstaller.utils.hooks import collect_data_files, collect_submodules, get_package_paths

from cvel_app.io.outputs.formats import FORMATS
from cvel_app.io.readers import READERS
from cvel_app.kernels import processors, store
from cvel_app.segmentation.targets import TARGETS

Entry = tuple[str, str, str]  # PyInstaller's: the name in the build, the source, and the kind

_HERE = Path(__file__).resolve().parent
_PACKAGE = _HERE.parent / "cvel_app"

# imagecodecs imports its sixty codecs by name, on first use.
_CODECS = ("shared", "shared_cython", "imcd", "jpeg8", "ljpeg", "jpegls", "jpeg2k", "png")
_TIFF_CODECS = ("ccitt", "deflate", "lzma", "zlib", "zstd")
# CVEL's tables name its readers, writers and targets, as "module:name".
_BY_TABLE = sorted(
    {
        *(reader.finder for reader in READERS),
        *(row.writer for row in FORMATS.values()),
        *(target.source for target in TARGETS.values()),
    }
)
# All that is used of scikit-image, which imports its parts by name. The rest would bring most of SciPy.
_MARCHING_CUBES = [f"_marching_cubes_lewiner{part}" for part in ("", "_cy", "_luts")]
HIDDEN_IMPORTS = [
    *(f"imagecodecs._{name}" for name in (*_CODECS, *_TIFF_CODECS)),
    *(name.partition(":")[0] for name in _BY_TABLE),
    *(f"skimage.measure.{name}" for name in _MARCHING_CUBES),
    *collect_submodules("fontTools.ttLib.tables"),  # each is imported by its tag
]


def _unused_of_skimage() -> list[str]:
    root = Path(get_package_paths("skimage")[1])
    kept = {root: ("measure", "_shared"), root / "measure": _MARCHING_CUBES, root / "_shared": ("tester",)}
    return [
        ".".join((*folder.relative_to(root.parent).parts, module.name))
        for folder, names in kept.items()
        for module in pkgutil.iter_modules([str(folder)])
        if module.name not in names
    ]


def _unused_of_scipy() -> list[str]:
    """SciPy's functions import each other's packages, so PyInstaller takes all. Keep those that load with ours."""
    nodes = [node for path in _PACKAGE.rglob("*.py") for node in ast.walk(ast.parse(path.read_bytes()))]
    imports = {ast.unparse(node) for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)}
    lines = [line for line in imports if line.split()[1].partition(".")[0] == "scipy"]
    script = "\n".join([*lines, "import scipy.linalg, sys", "print(*sys.modules)"])  # numba wants scipy.linalg
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    root = Path(get_package_paths("scipy")[1])
    packages = [".".join(path.parent.relative_to(root.parent).parts) for path in root.rglob("__init__.py")]
    return [name for name in packages if "._" not in name and name not in loaded]


UNUSED_MODULES = [
    *(
        f"PySide6.Qt{name}"
        for name in ("DBus", "Network", "OpenGL", "OpenGLWidgets", "PrintSupport", "Test", "UiTools")
    ),
    # Libraries import these if they are there, and the environment that builds may hold the development tools.
    *("dask", "distributed", "hypothesis", "matplotlib", "mypy", "pytest", "SimpleITK", "trimesh"),
    *("imageio", "networkx", "lxml", "zarr"),
    *_unused_of_skimage(),
    *_unused_of_scipy(),
    *("numba.np.ufunc.omppool", "numba.np.ufunc.tbbpool"),  # for `parallel=True`, which no kernel is
    "pydoc_data",
    *("click", "fsspec", "jinja2", "psutil", "pygments", "rich", "setuptools", "pkg_resources", "yaml"),
    *("curses", "tkinter", "PIL.ImageTk", "PIL.AvifImagePlugin", "PIL._avif"),
    *("highdicom", "jpeg_ls"),  # the tests read with these, but imagecodecs decodes JPEG-LS
    "readline",  # under the GPL
]

# Qt's translations, and pyqtgraph's own logo and colour maps.
_UNUSED_DATA = ({"PySide6", "translations"}, {"pyqtgraph", "peegee"}, {"pyqtgraph", "colors", "maps"})

# By folder and part of the file name. The last three folders serve Windows, macOS and Wayland.
_QT_PLUGINS = {
    "platforms": ("qxcb", "qwayland", "qoffscreen", "qwindows", "qcocoa"),
    "platforminputcontexts": ("compose", "ibus"),
    "platformthemes": ("xdgdesktopportal",),
    "iconengines": ("qsvg",),
    "imageformats": ("qsvg",),
    "styles": ("",),
    "wayland-shell-integration": ("xdg-shell",),
    "wayland-decoration-client": ("bradient",),
}


def library_data() -> list[tuple[str, str]]:
    return list(collect_data_files("pydicom", includes=["data/test_files/J2K_pixelrep_mismatch.dcm"]))


def kernel_data() -> list[tuple[str, str]]:
    """The sets that freeze.py has compiled, and the sources whose hash names them."""
    paths = store.sources()
    data = [(str(path), str(path.parent.relative_to(_PACKAGE.parent))) for path in paths]
    for family in processors.runnable_families():
        processors.compile_for(family)
        data.append((str(store.set_folder()), str(store.SETS / store.set_folder().name)))
    return data


def opengl_stand_ins() -> list[tuple[str, str]]:
    return [(str(_HERE / "without_opengl" / "*.py"), "PySide6")]


def trimmed(binaries: list[Entry], datas: list[Entry]) -> tuple[list[Entry], list[Entry]]:
    """Without the parts of Qt that the window does not use, and the libraries that only they needed."""
    binaries = [entry for entry in binaries if not _is_unused_plugin(entry)]
    datas = [entry for entry in datas if not any(folders <= set(Path(entry[0]).parts) for folders in _UNUSED_DATA)]
    if sys.platform == "linux":  # there ldd lists every library that a file needs, however indirectly
        needed = _linked_from(binaries)
        binaries = [entry for entry in binaries if _is_loaded_by_name(entry) or _name(entry) in needed]
        kept = {name for name, _, _ in (*binaries, *datas)}
        datas = [(name, target, kind) for name, target, kind in datas if kind != "SYMLINK" or target in kept]
    return binaries, datas


def sources(*tables: Iterable[Entry]) -> set[Path]:
    return {Path(source) for table in tables for _, source, kind in table if source and kind != "SYMLINK"}


def system_libraries(binaries: list[Entry]) -> set[Path]:
    """Those that came from neither Python nor a package."""
    homes = {sysconfig.get_path(name) for name in ("platlib", "purelib", "stdlib")}
    libraries = sources(entry for entry in binaries if entry[2] == "BINARY" and "python" not in _name(entry).lower())
    return {library for library in libraries if not any(map(library.is_relative_to, homes))}


def _name(entry: Entry) -> str:
    return Path(entry[0]).name


def _is_plugin(entry: Entry) -> bool:
    return {"PySide6", "plugins"} <= set(Path(entry[0]).parts)


def _is_unused_plugin(entry: Entry) -> bool:
    wanted = _QT_PLUGINS.get(Path(entry[0]).parent.name, ())
    return _is_plugin(entry) and not any(part in _name(entry) for part in wanted)


def _is_loaded_by_name(entry: Entry) -> bool:
    return entry[2] == "EXTENSION" or _is_plugin(entry) or _name(entry).startswith(("libpython", "libllvmlite"))


def _linked_from(binaries: list[Entry]) -> set[str]:
    """The names of all libraries that load with those that are loaded by name."""
    places = sorted({str(source.parent) for source in sources(binaries)})
    roots = sources(filter(_is_loaded_by_name, binaries))
    return {Path(name).name for root in roots for name, _ in get_imports(str(root), places)}
