import html
import re
from base64 import b64decode
from xml.etree import ElementTree

import numpy as np

import adaptpce
from adaptpce.io.model_file import read_results
from adaptpce.report.gallery import featured, file_stems
from adaptpce.report.page import render_page
from adaptpce_cli.summary import summary


def page_and_plots(surrogate, tmp_path, most=None):
    surrogate.save(tmp_path)
    results = read_results(tmp_path)
    page = render_page(results, featured(results)[:most])
    plots = re.findall(r'alt="([^"]*)" src="data:image/svg\+xml;base64,([^"]*)"', page)
    return page, {title: list(ElementTree.fromstring(b64decode(data)).itertext()) for title, data in plots}


def test_the_page_needs_no_network_and_names_stay_text(rng, tmp_path):
    x, inputs, outputs = rng.normal(size=(40, 3)), ["p_{st}", "$a_$", "T [K]"], ["cost $", "<b>温度</b>"]
    u = np.column_stack([x[:, 0] * x[:, 1] + x[:, 2], x.sum(axis=1)])
    surrogate = adaptpce.fit(x, u, inputs=inputs, outputs=outputs, samples=1024)
    page, plots = page_and_plots(surrogate, tmp_path)
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)"', page))
    assert outputs[1] not in page and html.escape(outputs[1]) in page
    assert page.index("excellent</span>") < page.index("<img")
    assert (
        len(plots) == 9 and set(inputs) <= set(plots["The rows of W"]) and set(outputs) <= set(plots["Joint density"])
    )
    assert "T [K]" in summary(surrogate.report, tmp_path, ["model.h5"])


def test_many_inputs_and_outputs_stay_readable(rng, tmp_path):
    x = rng.normal(size=(60, 40))
    surrogate = adaptpce.fit(x, x @ rng.normal(size=(40, 16)), Q=1, d0=1, restarts=1, folds=2, samples=1024)
    page, plots = page_and_plots(surrogate, tmp_path, most=1)
    assert "All outputs" in plots and page.count('class="grade ') >= 17
    assert sum(bool(re.fullmatch(r"x\d+", text)) for text in plots["The rows of W"]) == 18
    lines = summary(surrogate.report, "out", ["model.h5"]).splitlines()
    assert len(lines) <= 24 and max(map(len, lines)) <= 100


def test_figures_get_distinct_and_safe_file_names():
    assert list(file_stems(["L/D", "l d", "../.."]).values()) == ["1_L_D", "2_l_d", "3_output"]
