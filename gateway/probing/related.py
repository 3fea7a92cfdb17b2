"""Formats without a specimen: those whose result may be inferred, and those left untested."""

RELATED: dict[str, str] = {
    # PDF viewers read every version of the file structure; three are probed.
    "fmt/14": "fmt/16",  # PDF 1.0
    "fmt/15": "fmt/16",  # PDF 1.1
    "fmt/17": "fmt/18",  # PDF 1.3
    "fmt/19": "fmt/276",  # PDF 1.5
    "fmt/20": "fmt/276",  # PDF 1.6
    "fmt/95": "fmt/18",  # PDF/A-1a, a subset of PDF 1.4
    "fmt/354": "fmt/18",  # PDF/A-1b
    # The same image data under a header that decoders skip.
    "x-fmt/387": "fmt/353",  # uncompressed Exif 2.2, which is TIFF
    "x-fmt/388": "fmt/353",  # uncompressed Exif 2.1
    "x-fmt/399": "fmt/353",  # uncompressed Exif 2.0
    "fmt/117": "fmt/118",  # Windows NT bitmap, whose bit fields version 4 took over
    "x-fmt/299": "x-fmt/207",  # X10 bitmap
    # The same sound data with chunks that players skip.
    "fmt/6": "fmt/141",  # WAV of no stated kind
    "fmt/1": "fmt/141",  # Broadcast WAV 0
    "fmt/2": "fmt/141",  # Broadcast WAV 1
    "fmt/703": "fmt/141",  # Broadcast WAV 0, PCM
    "fmt/704": "fmt/141",  # Broadcast WAV 1, PCM
    "fmt/705": "fmt/141",  # Broadcast WAV 2, PCM
    "x-fmt/135": "fmt/414",  # AIFF 1.3
    # Earlier headers around the same font.
    "fmt/1382": "fmt/1384",  # Embedded OpenType 1.0
    "fmt/1383": "fmt/1384",  # Embedded OpenType 2.1
}
"""A PUID without a specimen, and the PUID whose result may be carried to it."""

NO_SPECIMEN: dict[str, str] = {
    "fmt/486": "Shockwave (Director) movie",
    "x-fmt/341": "Director movie (Windows)",
    "fmt/317": "Director movie (Macintosh)",
    "x-fmt/278": "RealAudio 3 sound",
    "fmt/404": "RealAudio 4 sound",
    "fmt/441": "Windows Media 9 Advanced movie",
    "fmt/734": "Superscape world",
}
"""Formats that the project cannot write. Only own files or a staff specimen can test them."""
