"""From a user's file or folder to pypowsybl's network, and on to a pandapower net."""

import io
import logging
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from gridrcm.errors import InputError, listing
from gridrcm.readers.grid.exchange.cgmes import read_cgmes
from gridrcm.readers.grid.exchange.psse import read_psse
from gridrcm.readers.grid.exchange.ratings import STAND_IN_PERCENT
from gridrcm.readers.grid.exchange.records import Model
from gridrcm.readers.grid.exchange.to_pandapower import to_pandapower
from gridrcm.readers.grid.exchange.ucte import read_ucte
from gridrcm.readers.grid.exchange.xiidm import read_xiidm
from gridrcm.readers.tables.decoding import decoded, read_bytes

FORMAT_OF = {".raw": "PSS/E", ".rawx": "PSS/E", ".uct": "UCTE", ".ucte": "UCTE", ".xiidm": "XIIDM", ".iidm": "XIIDM"}
EXCHANGE_SUFFIXES = (*FORMAT_OF, ".xml", ".zip")
_ADVICE = {
    "PSS/E": "look for a lost row or a wrong code in the file, or export the case again",
    "CGMES": "give a zip or folder with the EQ, SSH and TP files of one model, and its boundary files",
    "UCTE": "UCTE-DEF versions 2003.09.01 and 2007.05.01 are read",
    "XIIDM": "save it again with pypowsybl",
}
_HEAD_BYTES = 8192  # holds an XML file's root element, with its namespaces
# Room for a national model with its diagrams, and little enough for a laptop.
MAX_FILES = 200
MAX_UNPACKED_BYTES = 1_000_000_000
# ENTSO-E delivers a zip of zipped profiles.
MAX_DEPTH = 2


def _is_cim(head: bytes) -> bool:
    return b"iec.ch/TC57" in head or b"cim.ucaiug.io" in head


def is_cgmes_folder(path: Path) -> bool:
    """Whether it holds CGMES profiles, as XML files or in zips."""
    for file in path.iterdir() if path.is_dir() else ():
        if file.suffix.lower() == ".zip" and file.is_file() and _is_cgmes_zip(file):
            return True
        if file.suffix.lower() == ".xml" and file.is_file():
            with file.open("rb") as stream:
                if _is_cim(stream.read(_HEAD_BYTES)):
                    return True
    return False


def _is_cgmes_zip(file: Path) -> bool:
    try:
        return any(name.lower().endswith(".xml") and _is_cim(content[:_HEAD_BYTES]) for name, content in _members(file))
    except InputError:
        return "EQ" in file.stem.split("_")  # so that reading it says what is wrong


def read_exchange(path: Path) -> Any:
    kind, files = _model_files(path)
    library = _pypowsybl(path, kind)
    with tempfile.TemporaryDirectory() as scratch:
        model = _read_model(kind, files, str(path))
        staged = _stage(model, Path(scratch))
        parameters = {
            "iidm.import.cgmes.missing-permanent-limit-percentage": str(STAND_IN_PERCENT),
            # Not the library's default in the home folder: the answer must depend on the given files alone.
            "iidm.import.cgmes.boundary-location": str(Path(scratch) / "none"),
        }
        try:
            network = library.network.load(staged, parameters if kind == "CGMES" else {})
        except library.PyPowsyblError as error:
            cause = str(error).replace(str(staged), path.name).strip().rstrip(".")
            raise InputError(f"{path}: cannot be read as {kind} ({cause}); {_ADVICE[kind]}") from error
    return to_pandapower(network, kind, model, str(path))


def _pypowsybl(path: Path, kind: str) -> Any:
    disabled = logging.root.manager.disable
    logging.disable(logging.WARNING)  # on import it advertises an extra of its own
    try:
        import pypowsybl
    except ImportError:
        raise InputError(
            f'{path}: reading {kind} needs pypowsybl; run pip install ".[formats]" in the gridrcm checkout'
        ) from None
    finally:
        logging.disable(disabled)
    return pypowsybl


def _model_files(path: Path) -> tuple[str, list[tuple[str, bytes]]]:
    """The format, and the name and content of the files that make up the one model."""
    profiles, whole, names = [], [], []
    for name, content in _members(path):
        suffix, head = Path(name).suffix.lower(), content[:_HEAD_BYTES]
        kind = FORMAT_OF.get(suffix) or ("XIIDM" if suffix == ".xml" and b"/schema/iidm/" in head else "")
        if (suffix == ".xml" or kind == "XIIDM") and b"<!DOCTYPE" in content:
            raise InputError(f"{path}: {name} has a DOCTYPE, which can point to other files; remove it")
        if kind:
            whole.append((name, kind, content))
        elif suffix == ".xml" and _is_cim(head):
            profiles.append((name, content))
        names.append(name)
    if len(whole) + bool(profiles) > 1:
        raise InputError(f"{path}: holds more than one network ({listing(names)}); give one")
    if profiles:
        return "CGMES", profiles
    if not whole:
        raise InputError(f"{path}: holds no CGMES, PSS/E, UCTE or XIIDM network (found: {listing(names) or 'nothing'})")
    return whole[0][1], [(whole[0][0], whole[0][2])]


def _read_model(kind: str, files: list[tuple[str, bytes]], source: str) -> Model:
    if kind == "CGMES":
        return read_cgmes(files, source)
    if kind == "XIIDM":
        return read_xiidm(files[0][1], source)
    read = read_ucte if kind == "UCTE" else read_psse
    return read(decoded(files[0][1], Path(source)), source)


def _stage(model: Model, scratch: Path) -> Path:
    """A copy under a name of our own: the library would also pick up files that lie beside the user's."""
    staged = scratch / f"model{model.suffix}"
    if model.suffix == ".zip":
        with zipfile.ZipFile(staged, "w") as archive:
            for number, content in enumerate(model.files):
                archive.writestr(f"model_{number}.xml", content)
    else:
        staged.write_bytes(model.files[0])
    return staged


class _Allowance:
    def __init__(self, source: Path) -> None:
        self.source, self.files, self.size = source, 0, 0

    def spend(self, size: int) -> None:
        self.files, self.size = self.files + 1, self.size + size
        if self.files > MAX_FILES:
            raise InputError(f"{self.source}: holds more than the limit of {MAX_FILES} files")
        if self.size > MAX_UNPACKED_BYTES:
            raise InputError(f"{self.source}: unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:,.0f} MB")


def _members(source: Path) -> Iterator[tuple[str, bytes]]:
    """The bare name and the content of a file, of each file in a zip, or of a folder's XML and zip files."""
    allowance = _Allowance(source)
    is_folder = source.is_dir()
    for file in sorted(source.iterdir()) if is_folder else [source]:
        if not is_folder or (file.suffix.lower() in (".xml", ".zip") and not file.name.startswith(".")):
            content = read_bytes(file)
            allowance.spend(len(content))
            yield from _opened(file.name, content, allowance, 0)


def _opened(name: str, content: bytes, allowance: _Allowance, depth: int) -> Iterator[tuple[str, bytes]]:
    if not name.lower().endswith(".zip"):
        yield name, content
        return
    if depth == MAX_DEPTH:
        raise InputError(f"{allowance.source}: {name} is nested past the limit of {MAX_DEPTH} archives; unpack it")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for member in archive.infolist():
                bare = PurePosixPath(member.filename.replace("\\", "/")).name
                if member.is_dir() or not bare or bare.startswith("."):
                    continue
                allowance.spend(member.file_size)
                with archive.open(member) as stream:
                    inner = stream.read(member.file_size)
                yield from _opened(bare, inner, allowance, depth + 1)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError) as error:
        raise InputError(f"{allowance.source}: {name} is not a readable zip archive ({error})") from error
