"""Which legacy code page a text is in: the one under which its words look like a language's."""

import re
from collections.abc import Callable
from itertools import islice

from scopedyn.core.remarks import Remark

# Of equally likely pages, the first is taken.
CODE_PAGES = {
    "cp1252": "Windows-1252 (Western European)",
    "cp1250": "Windows-1250 (Central European)",
    "cp1251": "Windows-1251 (Cyrillic)",
    "cp1253": "Windows-1253 (Greek)",
    "cp932": "Shift JIS (Japanese)",
    "gbk": "GBK (simplified Chinese)",
    "cp950": "Big5 (traditional Chinese)",
    # Spelt so, to tell it from the UTF-8 that needs no warning.
    "utf_8": "UTF-8 with some bytes lost",
}
_ALPHABETS = {
    "cp1252": ("äöüß", "àâçéèêëîïôùûœ", "áéíñóúü", "àèéìòù", "áâãàçéêíóôõú", "åäöé", "æøåé"),
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ"),
}
# Each script's letters, and its commonest ones.
_SCRIPTS = {"cp1251": ("[а-яёіїєґ]", "оеаинтсрвлкмдпуяыь"), "cp1253": ("[ά-ώ]", "αοιετσνηυρπκμλςάέήίόύ")}
# The bytes of the commonly used letters of each two-byte page.
_COMMON = {
    "cp932": re.compile(rb"[\x81-\x83\x88-\x97].|\x98[\x40-\x72]", re.DOTALL),
    "gbk": re.compile(rb"[\xa1\xa3\xa6\xb0-\xd7][\xa1-\xfe]"),
    "cp950": re.compile(rb"[\xa1-\xc5].", re.DOTALL),
}
_SIGNS = "µ°±·×–—‘’„“”«»€§…‰\xa0"
_WORDS = 2000


def not_unicode(page: str) -> Remark:
    text = f"not Unicode, so read as {CODE_PAGES[page]}. If letters look wrong, save it as UTF-8."
    return Remark("code_page_assumed", text)


def code_page_of(data: bytes) -> str:
    """Return the likeliest code page of text that is not Unicode.

    >>> code_page_of("Błąd odczytu".encode("cp1250")), code_page_of("10 µs".encode("cp1252"))
    ('cp1250', 'cp1252')
    """
    # No page has a second byte below "@", so these cut no letter in two.
    spans = (found.span() for found in re.finditer(rb"[\x80-\xff][\x40-\xff]{0,200}", data))
    words = [
        re.sub(rb"(?s).*[^a-zA-Z]", b"", data[max(start - 20, 0) : start]) + data[start:end]
        for start, end in islice(spans, _WORDS)
    ]
    sample = b" ".join(dict.fromkeys(words))
    return max(CODE_PAGES, key=lambda page: _likelihood(sample.decode(page, errors="replace"), page))


def _likelihood(text: str, page: str) -> float:
    """Return how many of the bytes beyond ASCII are plausible, less those that are not."""
    if page == "utf_8":
        # Other pages seldom give valid UTF-8 by chance.
        lost = text.count("\ufffd")
        return 1.5 * (len(text.encode()) - sum(map(str.isascii, text)) - 3 * lost) - 3 * lost
    if page in _COMMON:
        return sum(_of_two_bytes(found, page) for found in re.finditer(r"[^\0-\x7f]", text))
    if page in _SCRIPTS:
        letters, commonest = _SCRIPTS[page]
        return _by_word(text, lambda word: _in_script(word, letters, commonest))
    return max(_by_word(text, _latin(alphabet)) for alphabet in _ALPHABETS[page])


def _by_word(text: str, judge: Callable[[str], float]) -> float:
    total = 0.0
    for word in re.split(r"[^a-zA-Z\x80-\uffff]+", text):
        # A sign stands at the edge of a word: µs, °C, m².
        core = word.lstrip(_SIGNS).rstrip(_SIGNS + "²³")
        signs = len(word) - len(core)
        odd_case = bool(core[1:].strip()) and not core.isupper() and core[1:] != core[1:].lower()
        score = 0.0 if core.isascii() else judge(core.lower())
        total += signs * (1 if core.isascii() or score > 0 else -1) + (
            score / 2 if odd_case and score > 0 else score
        )
    return total


def _latin(alphabet: str) -> Callable[[str], float]:
    def judge(word: str) -> float:
        own = [letter for letter in word if not letter.isascii()]
        if len(own) == len(word) > 1 or re.search(r"[^\0-\x7f]{5}", word):
            return -len(own)
        return sum(
            1 if letter in alphabet or letter in "’·µ" else 0.3 if letter.isalpha() else -1 for letter in own
        )

    return judge


def _in_script(word: str, letters: str, commonest: str) -> float:
    if not re.fullmatch(f"{letters}+", word):
        return -sum(not letter.isascii() for letter in word)
    is_speakable = len(word) > 2 and re.search("[аеиоуыэюяёіαεηιουωάέήίόύώ]", word)
    return sum(1 if letter in commonest else 0.5 for letter in word) * (1 if is_speakable else 0.6)


def _of_two_bytes(found: re.Match[str], page: str) -> float:
    if not _COMMON[page].fullmatch(found[0].encode(page, errors="replace")):
        return -1.0 if found[0] == "\ufffd" or "\uff61" <= found[0] <= "\uff9f" else 0.0
    around = found.string[max(found.start() - 1, 0) : found.end() + 1].replace(found[0], "")
    # One such letter alone is more often a sign or an accent with the letter after it.
    return 0.9 if around.isascii() else 1.9
