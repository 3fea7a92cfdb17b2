"""The one way in which the files that people write are decoded."""

import codecs
import re
import unicodedata
from collections.abc import Callable

from gateway.support.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY = {
    "mac_roman": "Mac Roman",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "koi8_r": "KOI8-R",
    "cp850": "DOS Western",
    "shift_jis": "Shift JIS",
    "euc_kr": "Korean",
    "gbk": "simplified Chinese",
    "big5": "traditional Chinese",
    "cp1253": "Greek",
}
# What another code page looks like when read as a Latin one: whole words of accents, a capital
# or a symbol inside a word, or a byte that it does not have.
_UNLIKELY = re.compile(
    r"[^\x00-\x7f]{3}|[a-z][\xc0-\xde\u0152\u0160\u017d\u0178]|\ufffd"
    r"|[A-Za-z][\xa1-\xac\xaf-\xb3\xb5\xb6\xb8-\xbf\u0192\u02c6\u02dc\u201a\u201e\u2020\u2021\u2030][a-z]"
)
_LINES_JUDGED = 500
_HINTS = 3


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark announces."""
    return next((name for mark, name in _MARKS if data.startswith(mark)), None)


def unmarked_utf16(data: bytes) -> str | None:
    start = data[:200]
    if start[1::2].count(0) > len(start) // 4:
        return "utf-16-le"
    if start[0::2].count(0) > len(start) // 4:
        return "utf-16-be"
    return None


def decode(
    data: bytes, source: object, encoding: str | None, warn: Callable[[str], None] | None
) -> str:
    """Unicode needs no naming. Windows-1252 is taken if it reads well and `warn` can say so.

    Anything else is refused with the encodings that would fit, since a wrong guess is silent.
    """
    named = marked_encoding(data) or encoding or unmarked_utf16(data)
    try:
        return data.decode(codecs.lookup(named or "utf-8").name)
    except LookupError as error:
        raise InputError(f"{named!r} is not an encoding. Name one such as cp1250.") from error
    except UnicodeDecodeError as error:
        line = len((data[: error.start] + b".").splitlines())
    fault = f"{source}: line {line} is not {(named or 'UTF-8').upper()}"
    if named or not warn:
        raise InputError(f"{fault}, so its encoding is another. Save the file as UTF-8.")
    western = data.decode("cp1252", "replace")
    if "\0" in western:
        return western  # no text at all, as the caller will say
    if _is_mostly_utf8(data):
        raise InputError(
            f"{fault}, though the rest is: the file mixes encodings. Retype that line."
        )
    words = [word for word in western.split() if not word.isascii()]
    if sum(bool(_UNLIKELY.search(word)) for word in words) > len(words) // 5:
        raise InputError(
            f"{fault}. Save the file as UTF-8, or name its encoding with --encoding.{_hints(data)}"
        )
    warn(
        f"The file is not UTF-8, and was read as Windows-1252, which gives {words[0][-40:]!r}. "
        "If that is wrong, name its encoding with --encoding."
    )
    return western


def _is_mostly_utf8(data: bytes) -> bool:
    """Other encodings make a valid sequence now and then, but seldom a whole line of them."""
    lines = [line for line in data.splitlines() if not line.isascii()]
    whole = sum("\ufffd" not in line.decode(errors="replace") for line in lines)
    western = re.search(rb"[A-Za-z]([\xc3-\xc5][\x80-\xbf]|\xe2\x80[\x90-\xa6])", data)
    return whole * 2 >= len(lines) or bool(western and whole)


def _hints(data: bytes) -> str:
    sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:_LINES_JUDGED])
    readings = []
    for name, label in _LEGACY.items():
        try:
            found = re.findall(r"[A-Za-z\x80-\U0010ffff]+", sample[: 1 << 20].decode(name))
        except UnicodeDecodeError:
            continue
        words = [word for word in found if not word.isascii()]
        if words and (share := sum(map(_reads_well, words)) / len(words)) > 0.6:
            readings.append((-share, f"{name} ({label}) gives {words[0][:30]!r}"))
    best = [text for _, text in sorted(readings, key=lambda each: each[0])[:_HINTS]]
    return f" Of those that fit, {'; '.join(best)}." if best else ""


def _reads_well(word: str) -> bool:
    """It has letters of one script, no capital after a small letter, and no stray symbol."""
    letters = re.sub(
        "[\u2013\u2014\u2018\u2019\u201c\u201d\u2026\xab\xbb\xa0\u3000-\u3011]", "", word
    )
    scripts = {unicodedata.name(letter, "?").split()[0] for letter in letters}
    if scripts <= {"CJK", "HIRAGANA", "KATAKANA", "KATAKANA-HIRAGANA", "HANGUL"}:
        return True
    cased = letters.islower() or letters.isupper() or letters.istitle()
    odd = "LATIN" in scripts and re.search(r"[^\x00-\x7f]{4}", letters)
    return len(scripts) == 1 and letters.isalpha() and cased and not odd
