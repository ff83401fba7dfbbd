"""A PDF's pages as pictures. A small file can unpack to gigabytes, so a child process draws it."""

import io
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress

from PIL import Image

from semihmer.errors import InputError

MAX_PAGES = 100
MAX_MEMORY = 2**30
MAX_SECONDS = 20  # for one page

_PIXELS = 4_000_000  # A4 at about 200 dpi
_TOO_MUCH = f"it needs more than {MAX_MEMORY // 2**30} GB or {MAX_SECONDS} seconds for a page"


def pages(content: bytes) -> Iterator[Image.Image]:
    pipe = subprocess.PIPE
    command = [sys.executable, "-P", "-m", __name__]
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL) as drawer:
        assert drawer.stdin and drawer.stdout
        try:
            with suppress(BrokenPipeError), drawer.stdin:
                drawer.stdin.write(content)
            while (line := drawer.stdout.readline().decode().strip()).isdigit():
                yield Image.open(io.BytesIO(drawer.stdout.read(int(line))), formats=["PPM"])
            if line or drawer.wait():
                raise InputError(f"the PDF cannot be read: {line or _TOO_MUCH}")
        finally:
            drawer.kill()


def _draw() -> None:
    """Writes each page after a line with its length, or a line that says what is wrong."""
    import resource

    import pypdfium2

    with suppress(ValueError):  # macOS has no such limit
        resource.setrlimit(resource.RLIMIT_DATA, (MAX_MEMORY, MAX_MEMORY))
    out = sys.stdout.buffer
    try:
        signal.alarm(MAX_SECONDS)
        document = pypdfium2.PdfDocument(sys.stdin.buffer.read())
        document.init_forms()  # or what was written into a form's fields is not drawn
        if len(document) > MAX_PAGES:
            raise InputError(f"it has {len(document):,} pages, more than {MAX_PAGES}")
        for number in range(len(document)):
            signal.alarm(MAX_SECONDS)
            page, stream = document[number], io.BytesIO()
            images = page.get_objects([pypdfium2.raw.FPDF_PAGEOBJ_IMAGE])
            # Short of memory for an image, the library would leave it out in silence.
            if any(4 * w * h > MAX_MEMORY / 3 for w, h in (i.get_px_size() for i in images)):
                raise InputError(f"page {number + 1} holds too large an image")
            width, height = page.get_size()
            scale = min((_PIXELS / max(width * height, 1)) ** 0.5, 4)
            page.render(scale).to_pil().convert("RGB").save(stream, "PPM")
            page.close()
            signal.alarm(0)
            out.write(b"%d\n%b" % (stream.tell(), stream.getvalue()))
    except (pypdfium2.PdfiumError, InputError) as error:
        out.write(f"{error}\n".encode())


if __name__ == "__main__":
    _draw()
