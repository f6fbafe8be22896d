"""Self-contained HTML pages. They keep no shared state, so threads may draw them at once."""

from pafcore._report.overview import overview_page
from pafcore._report.pages import pair_page, recording_page

__all__ = ["overview_page", "pair_page", "recording_page"]
