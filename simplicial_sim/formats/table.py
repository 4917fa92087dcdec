"""Text as rows of cells: separators, quotes and comments."""

import csv
import re
import unicodedata
from array import array
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, count, islice

import numpy as np

from .reading import Source, excerpt

EMPTY = 0  # the code of an empty cell
SEPARATORS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", "space": " "}
FAILED_FORMULA = re.compile(r"#(?:N/A\b|DIV/0!|REF!|VALUE!|NAME\?|NUM!|NULL!)")

_COMMENT = ("#", "%", "//", "```", '"# ')
_QUOTED = re.compile(r'"[^"]*"')
_REMARK = re.compile(r'"[^"]*"|(\s#(?:\s|$))')
_BRACKETS = {"[]", "()", "{}"}
_NUMBER = re.compile(r"[+-]?(?:[0-9]++(?:[.,][0-9]*+)?|\.[0-9]++)(?:[eE][+-]?[0-9]++)?")
_SPACED_NUMBERS = re.compile(r"(?:^|\t)[0-9.]++ ++[0-9.]++(?:\s|$)", re.MULTILINE)
_SAMPLE = 2000  # lines


@dataclass
class Table:
    """Row i has the `sizes[i]` cells from `starts[i]` on in `codes`, each an index into `words`."""

    words: list[str]
    codes: np.ndarray
    starts: np.ndarray
    sizes: np.ndarray
    lines: np.ndarray  # the number of each row's line in the file
    separator: str
    comments: list[str]  # those above the first row
    bracketed: bool = False  # each row was written like a Python list
    attributes: str | None = None  # those after the edges of a networkx edge list

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def values(self) -> np.ndarray:
        """The number that each word spells, or NaN."""
        return np.array([float(w.replace(",", ".")) if _NUMBER.fullmatch(w) else np.nan for w in self.words])

    def row(self, index: int) -> np.ndarray:
        """The cells of one row."""
        return self.codes[self.starts[index] : self.starts[index] + self.sizes[index]]

    def text(self, index: int) -> list[str]:
        """The words of one row."""
        return [self.words[code] for code in self.row(index)]

    def shown(self, index: int) -> str:
        """One row, for a message."""
        return excerpt(self.separator.join(self.text(index)))

    def column(self, place: int) -> np.ndarray:
        """One cell of each row, empty where the row is shorter."""
        return np.where(self.sizes > place, self.codes.take(self.starts + place, mode="clip"), EMPTY)

    def cells(self, first: int = 0) -> np.ndarray:
        """The cells of all rows from `first` on."""
        return self.codes[self.starts[first] :] if first < len(self) else self.codes[:0]

    def below(self, skipped: int) -> "Table":
        """The table without its first rows."""
        rest = replace(
            self, starts=self.starts[skipped:], sizes=self.sizes[skipped:], lines=self.lines[skipped:]
        )
        rest.__dict__["values"] = self.values
        return rest

    def line_of(self, code: int) -> int:
        """The first line that holds this word."""
        place = self.starts[0] + np.argmax(self.cells() == code)
        return int(self.lines[np.searchsorted(self.starts, place, side="right") - 1])


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line with its number, without a list of them all."""
    start, number = 0, 1
    while start <= len(text):
        end = text.find("\n", start + (1 << 20))
        block = text[start : end if end >= 0 else None].split("\n")
        yield from enumerate(block, number)
        start, number = (end if end >= 0 else len(text)) + 1, number + len(block)


def _without_remark(line: str) -> str:
    """The line up to a comment at its end. Within text, as in `Room #3`, a # starts none."""
    for match in _REMARK.finditer(line):
        if match[1]:
            return line[: match.start()]
    before, _, _ = line.partition("#")
    return before if re.fullmatch(r"[-+0-9.,;\s]*[0-9]\s+", before) else line


def _attributes_at(line: str) -> int:
    """Where the dictionary starts that networkx writes after an edge, or -1."""
    start = line.find("{") if line.endswith("}") else -1
    return start if start > 0 and line[start - 1] in " \t,;" and line[start + 1] in "}'\"" else -1


def _find_separator(sample: list[tuple[int, str]], text: str, source: Source) -> str:
    """The mark that most lines hold, or else white space. Where the lines disagree, the file is refused."""
    lines = [(number, _QUOTED.sub("q", line).strip(" \t")) for number, line in sample]
    best = max("\t;,|", key=lambda mark: sum(mark in line for _, line in lines))
    marked = [(number, line) for number, line in lines if best in line]
    spaced = [line for _, line in lines if best not in line and len(line.split()) > 1]
    if not marked:
        return " "
    if best == "\t":
        return " " if len(spaced) > len(marked) or _SPACED_NUMBERS.search(text) else best
    if _SPACED_NUMBERS.match(lines[-1][1].rstrip(best)):
        # The data are numbers between spaces, if the mark is only in a title or at the ends of lines.
        inside = [line for _, line in marked if best in line.rstrip(best)]
        if all(re.search(r"[^\W\d]", line) for line in inside):
            return " "
    if marked == lines[:1] and spaced and f"{best} " in marked[0][1]:  # the punctuation of a title
        return " "
    if len(marked) >= len(spaced):
        return best
    number, line = marked[-1]
    raise source.error(
        f"{excerpt(line)} holds {best!r}, while other lines have only spaces. Mend it, or say which "
        f"separates the labels: separator='space' or {best!r} (--separator)",
        number,
    )


def _quoted_cells(line: str, rest: Iterator[tuple[int, str]], separator: str, quote: str) -> list[str]:
    """The cells of a line with quotes. A quoted cell may go on over the lines that follow."""

    def tidy(text: str) -> str:
        if separator == " ":
            return text.replace("\t", " ").strip() + "\n"
        return re.sub(f"{quote} ++(?={re.escape(separator)}|$)", quote, text) + "\n"

    lines = map(tidy, chain([line], (text for _, text in islice(rest, 20))))
    return next(csv.reader(lines, delimiter=separator, quotechar=quote, skipinitialspace=True, strict=True))


def _chosen_separator(source: Source, first_line: str) -> str | None:
    if source.separator is None:
        told = re.fullmatch(r'"?sep=([^\w"])"?[,;\s]*', first_line, re.IGNORECASE)  # as Excel writes it
        return told[1] if told else None
    separator = (SEPARATORS | {"\\t": "\t"}).get(source.separator, source.separator)
    if not isinstance(separator, str) or len(separator) != 1 or separator in "\"'\n\r":
        raise source.error(f"separator is {separator!r}, but must be one character, 'tab' or 'space'")
    return separator


def split(text: str, source: Source, apostrophes_quote: bool = True) -> Table:
    """The rows of `text` that hold anything but comments."""
    stripped = ((number, line.strip()) for number, line in numbered_lines(text))
    data = ((number, line) for number, line in stripped if line and not line.startswith(_COMMENT))
    telling = (row for row in data if not row[1].isalnum())  # a lone node says nothing of separators
    sample = [(number, _without_remark(line).rstrip()) for number, line in islice(telling, _SAMPLE)]
    separator = _chosen_separator(source, sample[0][1] if sample else "")
    skip_to = sample.pop(0)[0] if sample and re.match(r'"?sep=[^\w]', sample[0][1] + " ", re.I) else 0
    bracketed = bool(sample) and all(line[0] + line[-1] in _BRACKETS for _, line in sample)
    bracketed = bracketed and not any(line[0] in line[1:] for _, line in sample)
    if bracketed:
        sample = [(number, line[1:-1]) for number, line in sample]
    sample = [
        (number, line[: at - 1] if (at := _attributes_at(line)) > 0 else line) for number, line in sample
    ]
    separator = separator or _find_separator(sample, text, source)
    single = re.compile(r"(?:^|[\s,;])'[^']+'(?:[\s,;]|$)")
    quote = (
        "'"
        if apostrophes_quote and '"' not in text and any(single.search(line) for _, line in sample)
        else '"'
    )

    index: dict[str, int] = defaultdict(count(1).__next__, {"": EMPTY})
    codes, sizes, numbers = array("i"), array("q"), array("q")
    comments, attributes, hashtags = [], set(), 0
    lines = numbered_lines(text)
    for number, line in lines:
        bare = line.strip()
        if not bare or number == skip_to:
            continue
        if bare.startswith(_COMMENT) and not FAILED_FORMULA.match(bare):
            if not sizes:
                comments.append(bare)
            hashtags = hashtags or (number if re.match(r"#\w+[\s,;]+#\w", bare) else 0)
            continue
        if "#" in line:
            line = _without_remark(line)
            bare = line.strip()
        if bracketed and bare[0] + bare[-1] in _BRACKETS:
            line = bare[1:-1]
        elif bare[-1] == "}" and (at := _attributes_at(bare)) > 0:
            attributes.add("weight" if "weight" in bare[at:] else "")
            line = bare[:at]
        if quote in line:
            try:
                cells = _quoted_cells(line, lines, separator, quote)
            except csv.Error:
                raise source.error(f"a quote in {excerpt(line)} is not closed. Mend it", number) from None
        else:
            cells = line.split() if separator == " " else line.split(separator)
        while cells and not cells[-1].strip():
            cells.pop()
        if cells:
            codes.extend(map(index.__getitem__, cells))
            sizes.append(len(cells))
            numbers.append(number)
    if hashtags:
        source.notice(f"line {hashtags} was skipped as a comment. If its labels start with #, quote them")

    words, recode = _tidy_words(index, closing=",;" if separator == " " and not source.separator else "")
    lengths = np.array(sizes, np.int64)
    return Table(
        words, recode[np.array(codes, np.int32)], np.cumsum(lengths) - lengths, lengths, np.array(numbers),
        separator, comments, bracketed, max(attributes, default=None),
    )  # fmt: skip


def _tidy_words(spellings: dict[str, int], closing: str) -> tuple[list[str], np.ndarray]:
    """Merge spellings that look the same; return the words, and the new code for each old one."""
    index: dict[str, int] = {}
    recode = np.empty(len(spellings), np.int32)
    for word, code in spellings.items():
        if not word.isascii():
            word = unicodedata.normalize("NFC", word.replace("\xa0", " ").strip("\u200b\ufeff "))
        word = word.strip()
        if closing and word[-1:] in closing and _NUMBER.fullmatch(word[:-1]):
            word = word[:-1]
        recode[code] = index.setdefault(word, len(index))
    return list(index), recode
