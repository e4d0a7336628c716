"""Where a command saves its result and its plots."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from mse.errors import InputError
from mse.io.output import save_figures, writable_folder

ASSESSMENT = "assessment"


class Destinations:
    """A command's --out and --plots. They are checked at once, so a bad one stops it before its work.

    `draw` names a function as "module:function", so that matplotlib is loaded only if plots are wanted.
    That function returns one figure, or several figures by kind. `inputs` are the files that the command
    reads and that may be netCDF. No other input can be taken for an earlier result.
    """

    def __init__(
        self,
        kind: str,
        out: Path | None,
        plots: Path | None = None,
        draw: str = "",
        inputs: Iterable[Any] = (),
    ) -> None:
        from mse.io.results import result_path
        from mse.stock.write import stock_path

        self._kind, self._out, self._draw = kind, out, draw
        self._folder = plots and writable_folder(plots)
        self.path = out and (
            stock_path(out, *inputs) if kind == ASSESSMENT else result_path(out, kind, inputs)
        )

    def save(self, result: Any, text: str = "") -> None:
        """Print the text, then save the result and its plots."""
        from mse.io.results import save_result

        if text:
            print(text)
        if self._out and self._kind == ASSESSMENT:  # it is saved as a stock, so that it can be read as one
            from mse.stock.write import save_netcdf

            save_netcdf(result, self._out)
        elif self.path:
            save_result(result, self.path)
        if self._out:
            print(f"Saved {self._out}")
        self.save_plots(result)

    def save_plots(self, result: Any, default_folder: Path | None = None) -> None:
        """This comes last, so that a plot that cannot be saved costs no result."""
        if folder := self._folder or default_folder:
            drawn = resolve_name(self._draw)(result)
            figures = drawn if isinstance(drawn, Mapping) else {self._kind: drawn}
            try:
                for path in save_figures(figures, result.attrs.get("name", ""), folder):
                    print(f"Saved {path}")
            except (InputError, OSError) as error:
                error.add_note("To save plots elsewhere, give --plots FOLDER.")
                raise
