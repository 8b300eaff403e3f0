"""matplotlib figures as image files. No display is needed."""

from __future__ import annotations

import io
import threading
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from minispice import arguments
from minispice.arguments import PathName
from minispice.errors import NetlistError
from minispice.output import is_special, replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "pdf", "ps", "eps", "jpg", "jpeg")
#: matplotlib's fonts and Python's warning filters are shared by all threads.
_RENDERING = threading.Lock()


def is_page(path: PathName) -> bool:
    return arguments.path(path).suffix.lower() in (".html", ".htm")


def image_format(path: PathName, others: str = "") -> str:
    """`others` are more extensions for the error to offer."""
    extension = Path(path).suffix.lower()[1:]
    if extension in _FORMATS:
        return extension
    if is_special(Path(path)):
        return "png"
    help = f"end it in {others}.png, .svg or .pdf"
    raise NetlistError(f"cannot tell the format of {path}", help=help)


def rendered(figure: Figure, format: str) -> bytes:
    image = io.BytesIO()
    with _RENDERING, warnings.catch_warnings():
        # A letter that the font lacks is drawn as a box, and a crowded figure is still usable.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently|constrained_layout")
        figure.savefig(image, format=format)
    return image.getvalue()


def save_figure(figure: Figure, path: PathName) -> None:
    image = rendered(figure, image_format(path))
    with replacing(path) as file:
        file.write(image)
