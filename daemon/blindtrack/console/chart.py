"""A chart of angles against time on a logarithmic scale, drawn in Braille dots."""

import math
from collections.abc import Iterable

from rich.text import Text

_DOT_BITS = ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))  # By row and column within a character.
_BLANK_BRAILLE = 0x2800
LABEL_WIDTH = 8


class LogChart:
    """Two rows of text to a decade. What is drawn later covers what was drawn before."""

    def __init__(self, columns: int, lowest_power: int, highest_power: int) -> None:
        self._columns, self._highest_power = columns, highest_power
        self._rows = 2 * (highest_power - lowest_power) + 1
        self._cells = [[(" ", "")] * columns for _ in range(self._rows)]

    def level(self, arcsec: float, words: str, style: str) -> None:
        """A dashed line, named at its right end."""
        self._cells[self._dot_row(arcsec) // 4] = [(mark, style) for mark in f" {words}".rjust(self._columns, "╌")]

    def curve(self, points: Iterable[tuple[float, float, str]]) -> None:
        """Each point is a place across the chart from 0 to 1, an angle in arcseconds and a style."""
        bits: dict[tuple[int, int], int] = {}
        previous_y = None
        for across, arcsec, style in points:
            x, y = min(max(int(across * 2 * self._columns), 0), 2 * self._columns - 1), self._dot_row(arcsec)
            joint = () if previous_y is None else range(y, previous_y, 1 if previous_y > y else -1)
            for joined_y in (y, *joint):
                cell = row, column = joined_y // 4, x // 2
                bits[cell] = bits.get(cell, 0) | _DOT_BITS[joined_y % 4][x % 2]
                self._cells[row][column] = chr(_BLANK_BRAILLE + bits[cell]), style
            previous_y = y

    def lines(self) -> list[Text]:
        lines = []
        for row, cells in enumerate(self._cells):
            label = "│" if row % 2 else f"{10.0 ** (self._highest_power - row // 2):g}″ ┤"
            lines.append(Text.assemble((label.rjust(LABEL_WIDTH), "dim"), *cells, no_wrap=True))
        return lines

    def _dot_row(self, arcsec: float) -> int:
        """Values off the scale stay at its edge."""
        decades_down = self._highest_power - math.log10(min(max(arcsec, 1e-9), 1e9))
        return min(max(int(2 + 8 * decades_down), 0), 4 * self._rows - 1)
