"""Damaged copies of a good file, which get further into a parser than random text does."""

from hypothesis import strategies as st

_PIECES = st.text("0123456789 .,;:+-eETZ#\"'=[]\\\n\t/", max_size=4) | st.text(max_size=2)


@st.composite
def damaged(draw, text):
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(text)))
        text = text[:at] + draw(_PIECES) + text[at + draw(st.integers(0, 4)) :]
    return text
