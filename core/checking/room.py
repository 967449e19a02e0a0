"""Whether a check would fit, which is asked before anything is solved; and how to follow one up."""

from __future__ import annotations

from ..errors import InputError
from ..language import tr
from ..log import Messages
from ..model.flow_model import Model, band_layers, is_imported
from ..model.grid import halved_grid
from ..model.limits import check_size


def check_room_to_halve(model: Model) -> None:
    try:
        check_size(halved_grid(model.grid), len(band_layers(model)))
    except InputError:
        raise InputError(
            tr(
                "`grid_check` needs {cells:,} cells, which would not fit in this machine's memory. Turn it off, or "
                "check a model whose cells are twice as large: its halves are this one.",
                cells=4 * model.bottom.size,
            )
        ) from None


def tell_where_to_refine(model: Model, log: Messages) -> None:
    """After the warnings that ask for smaller cells."""
    if is_imported(model) and log.warnings:
        text = tr(
            "The cells of an imported model are set in its own files. For smaller ones, change those and import it "
            "again."
        )
        log.note(text)
