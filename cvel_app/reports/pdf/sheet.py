"""A page to write and draw on. Lengths are in mm, from its top left corner."""

from collections.abc import Iterable

from fpdf import FPDF
from fpdf.enums import MethodReturnValue

from cvel_app.core.labels import Colour
from cvel_app.reports.pdf.fonts import further_fonts, own_font

BLACK, GREY, WHITE = (0, 0, 0), (95, 95, 95), (255, 255, 255)
BODY_PT = 8.5
_LINE_MM_A_PT = 0.47


class Sheet(FPDF):
    """Text is always taken as it is, and never runs on to a second page."""

    def __init__(self, texts: Iterable[str]) -> None:
        """`texts` are all that a user or a file has worded, for which fonts must be found."""
        super().__init__(format="A4")
        self.alias_nb_pages("")  # or "{nb}" in a name would become the number of pages
        self.set_auto_page_break(False)
        self.c_margin = 0
        fonts, self.unprintable = further_fonts("".join(texts))
        for number, path in enumerate([own_font(), *fonts]):
            self.add_font(f"font{number}", fname=path)
        self.set_fallback_fonts([f"font{number + 1}" for number in range(len(fonts))])
        self.set_font("font0")
        self.set_text_shaping(True)
        self.add_page()

    def line_of(
        self,
        x: float,
        y: float,
        width: float,
        text: str,
        size: float = BODY_PT,
        colour: Colour = BLACK,
        align: str = "L",
    ) -> float:
        """One line, shortened to fit. Gives the y below it."""
        self.set_font_size(size)
        self.set_text_color(*colour)
        text = self._spelled(text)
        while self.get_string_width(text) > width:
            text = text[: max(min(len(text) - 2, len(text) * 19 // 20), 0)] + "…"
        self.set_xy(x, y)
        self.cell(width, size * _LINE_MM_A_PT, text, align=align)
        return y + size * _LINE_MM_A_PT

    def paragraph(
        self, x: float, y: float, width: float, text: str, size: float = BODY_PT, colour: Colour = BLACK
    ) -> float:
        """Gives the y below it."""
        self.set_font_size(size)
        self.set_text_color(*colour)
        self.set_xy(x, y)
        self.multi_cell(width, size * _LINE_MM_A_PT, self._spelled(text), align="L")
        return float(self.y)

    def paragraphs(
        self, x: float, y: float, width: float, bottom: float, texts: list[str], size: float = BODY_PT
    ) -> float:
        """As many as fit above `bottom`, and then how many did not. Gives the y below them."""
        line = size * _LINE_MM_A_PT
        for done, text in enumerate(texts):
            self.set_font_size(size)
            height = self.multi_cell(width, line, self._spelled(text), dry_run=True, output=MethodReturnValue.HEIGHT)
            spare = line * (done < len(texts) - 1)
            if y + height + spare <= bottom:  # type: ignore[operator]
                y = self.paragraph(x, y, width, text, size)
            elif y + line + spare <= bottom:
                y = self.line_of(x, y, width, text, size)
            else:
                return self.line_of(x, y, width, f"… and {len(texts) - done} more.", size, GREY)
        return y

    def heading(self, x: float, y: float, width: float, text: str) -> float:
        below = self.line_of(x, y, width, text, 10.5)
        self.stroke(x, below, x + width, below, GREY, 0.15)
        return below + 1

    def stroke(self, x: float, y: float, to_x: float, to_y: float, colour: Colour, width: float) -> None:
        self.set_draw_color(*colour)
        self.set_line_width(width)
        self.line(x, y, to_x, to_y)

    def block(self, x: float, y: float, width: float, height: float, colour: Colour) -> None:
        self.set_fill_color(*colour)
        self.rect(x, y, width, height, style="F")

    def _spelled(self, text: str) -> str:
        """A letter that no font has is given by its code, so that two names never look alike."""
        return "".join(f"<U+{ord(letter):04X}>" if letter in self.unprintable else letter for letter in text)
