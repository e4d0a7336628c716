"""Letters that matplotlib's own font lacks. Its STIX font stands in for an installed one."""

import warnings
from io import BytesIO
from pathlib import Path

import matplotlib
import pytest

from mse.io import fonts
from mse.io.style import new_figure

STIX = str(Path(matplotlib.get_data_path(), "fonts/ttf/STIXGeneral.ttf"))


@pytest.mark.parametrize(("name", "count"), [("\N{SCRIPT SMALL G}", 0), ("鱈と鰊", 1)])
def test_another_font_is_used_or_there_is_one_warning(monkeypatch, name, count):
    monkeypatch.setattr(fonts, "_installed", lambda: [__file__, STIX])
    monkeypatch.setattr(fonts, "_families_with", fonts._families_with.__wrapped__)
    figure, axes = new_figure(name, (1, 1), (2, 2))
    axes[0, 0].bar([name], [1])
    with warnings.catch_warnings(record=True, action="always") as caught:
        figure.savefig(BytesIO(), format="png", dpi=30)
    assert ["no installed font" in str(one.message) for one in caught] == [True] * count
    for text in (figure.texts[0], *axes[0, 0].get_xticklabels()):
        assert ("STIXGeneral" in text.get_fontfamily()) == (count == 0)
