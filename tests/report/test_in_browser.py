import base64
import re
from xml.etree import ElementTree

import pytest

from semibench import Extraction, write_report
from tests.report.browser import chromium, wait_for
from tests.report.made import AWKWARD, lot


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as tab:
        yield tab


def test_the_live_page_updates_itself_and_says_when_it_no_longer_can(tab, server, campaign):
    tab.open(server.url)
    assert "no readings yet" in tab.value("document.body.innerText")
    campaign.read_out(0, 2.0)
    campaign.read_out(4, 3.5)
    wait_for(lambda: "after 4 h" in tab.value("document.body.innerText"))
    assert tab.value("document.querySelector('h1').firstChild.data").strip() == AWKWARD
    assert tab.value("document.querySelector('progress').value") == pytest.approx(0.4, abs=0.01)
    assert tab.value("document.querySelector('figure svg').clientWidth") > 300
    assert tab.value("document.getElementById('lost').hidden")
    server.shutdown()
    server.server_close()
    wait_for(lambda: not tab.value("document.getElementById('lost').hidden"))


@pytest.mark.parametrize("name", ["tft", "impedance"])
def test_a_report_fits_a_phone(tab, demo, name):
    tab.open((demo(name) / "report.html").as_uri(), width=360)
    assert tab.value("document.documentElement.scrollWidth") <= 360
    assert tab.value("document.querySelector('.tile').getBoundingClientRect().bottom") < 400


def test_devices_are_sorted_and_found_and_a_figure_is_saved(tab, tmp_path):
    write_report(Extraction(lot(40, {7: 9.0, 12: -3.0, 20: None})), tmp_path / "page.html")
    tab.open((tmp_path / "page.html").as_uri())
    rows = "[...document.querySelectorAll('.sortable tbody tr:not([hidden]) th')]"
    names = f"{rows}.map(cell => cell.textContent)"
    tab.value("document.querySelector('.sortable thead th:last-child').click()")
    first, *_, highest, undetermined = tab.value(names)
    assert (first, highest, undetermined) == ("D12.csv", "D7.csv", "D20.csv")
    tab.value("document.querySelector('input').focus()")
    tab.call("Input.insertText", text="d33")
    assert tab.value(names) == ["D33.csv"]

    tab.call("Page.setDownloadBehavior", behavior="allow", downloadPath=str(tmp_path))
    tab.value("document.querySelector('[data-save=svg]').click()")
    (saved,) = wait_for(lambda: [path for path in tmp_path.glob("*.svg") if path.stat().st_size])
    assert "Threshold voltage (V)" in "".join(ElementTree.parse(saved).getroot().itertext())

    tab.value("window.print = () => {}; document.querySelector('[data-save=pdf]').click()")
    pdf = base64.b64decode(tab.call("Page.printToPDF", preferCSSPageSize=True)["data"])
    (width,) = re.findall(rb"/MediaBox \[0 0 ([\d.]+)", pdf)
    assert float(width) == pytest.approx(4.2 * 72, abs=2)
