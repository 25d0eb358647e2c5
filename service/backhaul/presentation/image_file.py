"""A figure as the bytes of a PNG or SVG file."""

import io

import matplotlib
from matplotlib.figure import Figure


def image_of(figure: Figure, image_format: str) -> bytes:
    """The same figure gives the same bytes, and an SVG's words stay text."""
    image = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "backhaul"}):
        figure.savefig(image, format=image_format, metadata={"Date": None} if image_format == "svg" else None)
    return image.getvalue()
