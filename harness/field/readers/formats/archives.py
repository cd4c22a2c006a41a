"""Zip files, as workbooks, .npz and .kmz are."""

from __future__ import annotations

import io
import zipfile

from ....errors import InputError
from ....text.limits import MAX_DOCUMENT_BYTES
from ....text.reading import Source


def open_archive(source: Source) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(source.whole()))
    if sum(part.file_size for part in archive.infolist()) > MAX_DOCUMENT_BYTES:
        cause = f"unpacks to more than {MAX_DOCUMENT_BYTES // 2**20} MiB, the limit"
        raise InputError(cause, source.path)
    return archive
