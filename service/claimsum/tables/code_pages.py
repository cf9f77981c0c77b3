"""Which legacy code page a file is in.

A table has few words, and on so few charset-normalizer takes Western text for almost anything. So a Latin code page is
chosen by whether each word is spelt in one language's alphabet, and the library is left the other scripts.
"""

import re

_WESTERN = ("äöüßé", "àâçéèêëîïôùûüœ", "áéíóúüñ", "áàâãçéêíóôõú", "àèéìòù", "åäöé", "æøåé")
_CENTRAL = ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ")
_LATIN = (
    ("cp1252", _WESTERN),
    ("cp1250", _CENTRAL),
    ("cp1254", ("çğıöşüâ\u0307",)),
    ("cp1252", ("áðéíóúýþæö",)),
    ("iso8859-2", _CENTRAL),
    ("mac-roman", _WESTERN),
    ("cp850", _WESTERN),
)
_OTHER_SCRIPTS = ["cp1251", "gb18030", "cp932", "cp949", "cp950", "cp1253", "cp1255", "cp1256", "cp874", "koi8_r"]
CODE_PAGES = (*dict(_LATIN), *_OTHER_SCRIPTS)

_HIGH = re.compile(rb"[\x80-\xff]")
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_PUNCTUATION = re.compile("[\xa0\u2019\u2013\u2014]")
_SIGNS = "€£¥¢§°ºª²‰«»\u2018“”…®©™µ·±\xd7"
_VOWELS = "\u0430\u0435\u0438\u043e\u0443\u044b\u044d\u044e\u044f"
_RUSSIAN = re.compile(f"(?=.*[{_VOWELS}{_VOWELS.upper()}])([\u0410-\u042f]?[\u0430-\u044f\u0451]+|[\u0410-\u042f]+)")
_GREEK = re.compile(
    "[\u0391-\u03a9]?[\u03b1-\u03c9]*[\u0386-\u038f\u03ac-\u03af\u03cc-\u03ce][\u03b1-\u03c9]*"
)  # One accent
_SAMPLE_BYTES = 2**18
_SAMPLE_WORDS = 300


def likeliest_code_page(data: bytes) -> str:
    """For bytes that are not Unicode. Digits and separators are the same in all, so only words depend on it."""
    first = _HIGH.search(data)
    start = max(first.start() - 40, 0) if first else 0
    found = dict.fromkeys(_WORD.findall(data[start : start + _SAMPLE_BYTES]))
    words = [word for word in found if not word.isascii()][:_SAMPLE_WORDS]
    readable = [(page, alphabets) for page, alphabets in _LATIN if _decodes(data, page)]
    scores = [(_oddity([word.decode(page) for word in words], alphabets), page) for page, alphabets in readable]
    (fewest, _), latin = min(scores, key=lambda pair: pair[0])
    foreign = sum(len(word) > 1 and len(_HIGH.findall(word)) > 0.6 * len(word) for word in words)
    return (_other_script(data, words) or latin) if fewest and 2 * foreign >= fewest else latin


def _oddity(words: list[str], alphabets: tuple[str, ...]) -> tuple[int, bool]:
    """How many words fit no alphabet, and whether they need several. Western names often do."""
    is_mixed = alphabets is not _WESTERN and not any(all(_fits(word, (each,)) for word in words) for each in alphabets)
    misfits = sum(not _fits(word, alphabets) for word in words)
    return misfits, is_mixed and not misfits


def _fits(text: str, alphabets: tuple[str, ...]) -> bool:
    for word in _PUNCTUATION.split(text):
        word = word.strip(_SIGNS)
        accents = {letter for letter in word.lower() if not letter.isascii()}
        is_cased = word[1:].islower() or word.isupper() or all(c.islower() or c.isascii() for c in word[1:])
        is_all_accents = len(word) > 2 and not any(map(str.isascii, word))
        if accents and (is_all_accents or not is_cased or not any(accents <= set(each) for each in alphabets)):
            return False
    return True


def _other_script(data: bytes, words: list[bytes]) -> str | None:
    from charset_normalizer import from_bytes

    pages = [page for page in _OTHER_SCRIPTS if _decodes(data, page)]
    if "cp1253" in pages and _mostly(_GREEK, words, "cp1253"):
        return "cp1253"
    if "cp1251" in pages:
        if _mostly(_RUSSIAN, words, "cp1251"):
            pages = [page for page in pages if page in ("cp1251", "cp1253", "cp1255")]
        else:
            pages.remove("cp1251")
    matches = list(from_bytes(b" ".join(words), cp_isolation=pages)) if pages else []
    best = max(
        matches, key=lambda match: (round(match.coherence - match.chaos, 1), -pages.index(match.encoding)), default=None
    )
    return best.encoding if best else next(iter(pages), None)


def _mostly(spelling: re.Pattern[str], words: list[bytes], page: str) -> bool:
    spelt = [word.decode(page) for word in words if len(word) > 3]
    return sum(bool(spelling.fullmatch(word)) for word in spelt) > 0.8 * len(spelt)


def _decodes(data: bytes, page: str) -> bool:
    try:
        data.decode(page)
    except UnicodeDecodeError:
        return False
    return True
