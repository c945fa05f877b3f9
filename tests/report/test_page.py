import re
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from semibench import Extraction, InputError, Measurement, Run, extract, write_report
from semibench.analysis.panel import Axis, Panel, Series
from semibench.cli import main
from semibench.examples import example_names
from tests.report.made import AWKWARD, lot, page_of, result, text_of, transfer, write_transfer


@pytest.fixture
def report(demo):
    return lambda name: (demo(name) / "report.html").read_text(encoding="utf-8")


def tiles_of(page):
    return text_of(page.partition('<div class="tiles">')[2].partition("<section")[0])


@pytest.mark.parametrize("name", example_names())
def test_every_example_has_a_light_self_contained_page_that_starts_with_numbers(name, report):
    page = report(name)
    assert "Simulated data" in page.partition("<main>")[0] and re.search(r"\d", tiles_of(page))
    assert "<svg" in page and "could not be drawn" not in page and len(page) < 1_500_000
    assert not re.search(r"""(src|href)=["'](?!#|data:)""", page)
    assert not re.search(r"\b(nan|inf|None)\b", text_of(page.partition('id="provenance"')[0]))


def test_a_result_is_drawn_on_linear_and_logarithmic_axes_with_its_window(report):
    figures = [text_of(each) for each in re.findall(r"<figure.*?</figure>", report("tft"), re.S)]
    for method in ("hj", "elr", "subthreshold"):
        own = [text for text in figures if f"SVG {method}, window" in text]
        assert any("|ID| (nA)" in text for text in own), method
        assert any("|ID| (A)" in text and re.search("10⁻¹[¹²³]", text) for text in own), method


def test_the_best_model_leads_and_a_beaten_one_is_not_quoted(report):
    assert "vdem (best model)" in tiles_of(report("diode"))
    assert "sem" not in tiles_of(report("diode"))
    assert re.search(r"vdem (\d )*best model cdem (\d )*sem", text_of(report("diode")))
    pn = tiles_of(report("impedance")).partition("schottky:")[0]
    assert "fractional order" in pn and "classical" not in pn


def test_the_classical_diode_methods_stand_side_by_side(report):
    heads = [text_of(head) for head in re.findall(r"<thead>.*?</thead>", report("schottky"))]
    wanted = {"standard", "werner", "norde", "cheung", "kaminski"}
    assert any(wanted <= set(head.split()) for head in heads)


def test_each_parameter_is_plotted_against_length_width_and_dose(report):
    series, radiation = text_of(report("mosfet-series")), text_of(report("radiation"))
    for words in ("threshold voltage", "mobility", "mobility degradation"):
        assert f"{words} against length" in series and f"{words} against width" in series
    for words in ("threshold shift", "oxide-trap density", "interface-trap density"):
        assert f"{words} against dose" in radiation


def test_a_fixture_is_no_device_and_comes_last(report):
    page = report("transient")
    titles = re.findall(r'"compared"><h4>(.*?)<', page)
    assert len(titles) == len(set(titles)) == 2
    assert "950" not in tiles_of(page) and "probes up" in re.findall("<h2>.*?</h2>", page)[-2]


def test_a_warning_stands_beside_the_number_that_it_concerns(tmp_path):
    results = [result(1.5, warnings=("bent",)), result(0.25, "gamma", "", method="h")]
    page = page_of(Extraction(results), tmp_path)
    assert "1.500 ± 0.010 V hj bent" in tiles_of(page)
    assert re.findall(r'>([^<]*)</span><sup title="bent">', page) == ["1.500 ± 0.010 V"]


def test_a_name_stays_text_in_the_page_and_in_the_saved_figures(tmp_path):
    curves = [transfer(vt, name=AWKWARD, device={"name": f"{AWKWARD}${vt}^$"}) for vt in (1, 2)]
    runs = [
        Run(f"{AWKWARD}{n}", [curve], metadata={AWKWARD: AWKWARD}) for n, curve in enumerate(curves)
    ]
    page = page_of(runs, tmp_path, methods="elr", figures=tmp_path / "out", max_figures=2)
    assert "<b>=" not in page and "&lt;b&gt;=1+1/../x$1^$</text>" in page
    assert sorted(path.suffix for path in tmp_path.rglob("*.*")) == [
        ".html", ".pdf", ".pdf", ".svg", ".svg",
    ]  # fmt: skip
    for path in (tmp_path / "out").glob("*.svg"):
        assert "(V)" in "".join(ElementTree.parse(path).getroot().itertext())
        assert path.with_suffix(".pdf").read_bytes().startswith(b"%PDF")


def test_a_thousand_devices_give_distributions_outliers_and_a_light_page(tmp_path):
    page = page_of(Extraction(lot(1000, {7: 9.0, 500: 1.2, 900: None})), tmp_path)
    outliers = text_of(page.partition('id="outliers"')[2].partition("</section>")[0])
    assert re.findall(r"D\d+", outliers) == ["D900", "D7", "D500"]
    assert re.search(r"1\.99\d V median of 999, spread (9\d mV|0\.1 V)", tiles_of(page))
    assert page.count("<svg") == 1 and len(page) < 250_000 and "D999.csv" in page
    assert page.count("<section") < 40 and re.search(r'<a href="#m\d+">D500', page)


def test_only_devices_that_were_measured_alike_share_a_distribution(tmp_path):
    short = [replace(each, geometry={"length": 1e-6}) for each in lot(20)]
    long = [result(5 + n / 100, source=f"L{n}", geometry={"length": 1e-5}) for n in range(8)]
    text = text_of(page_of(Extraction(short + long), tmp_path, max_figures=0))
    assert "hj, length = 1 µm" in text and "hj, length = 10 µm" in text and "No device lies" in text


def test_one_device_among_several_never_stands_for_all(tmp_path):
    page = page_of(Extraction(lot(3, {0: 1.0, 1: 2.0, 2: 4.0})), tmp_path)
    assert tiles_of(page) == "threshold voltage 1 to 4 V hj, over 3 curves"


@pytest.mark.parametrize(
    "columns",
    [
        {"vg": [1.0], "id": [1e-9]},
        {"vg": np.arange(9.0), "id": np.zeros(9)},
        {"vg": np.arange(9.0), "id": np.full(9, np.nan)},
        {"vg": np.zeros(9), "id": [np.inf, 1e300, -1, 0, 1, 2, 3, 4, 5]},
    ],
)
def test_useless_readings_are_still_drawn(columns, tmp_path):
    page = page_of(Measurement("m", "transfer", columns), tmp_path, methods="elr", max_figures=2)
    assert "<svg" in page and "could not be drawn" not in page and "undetermined" in page


def test_a_figure_that_fails_costs_only_itself(tmp_path):
    broken = Panel(Axis("x"), Axis("y"), (Series([1, 2], [1, 2, 3]),))
    page = page_of(Extraction([replace(result(1.5), panels=(broken,))]), tmp_path)
    assert "could not be drawn" in page and "1.500" in page


def test_an_unfinished_run_says_so(tmp_path):
    run = Run("run.h5", [transfer(complete=False)], status="interrupted")
    page = page_of(run, tmp_path, methods="hj", max_figures=0)
    assert "was interrupted" in page and "is unfinished" in tiles_of(page)


def test_options_of_extraction_are_refused_once_it_is_done(tmp_path):
    with pytest.raises(InputError, match="already made"):
        write_report(extract(transfer(), methods="hj"), tmp_path / "page.html", methods="elr")


def test_the_command_writes_beside_the_file_and_never_over_data(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    data = write_transfer(Path("lot/a.csv")).read_bytes()
    words = ["report", "lot/a.csv", "--method=hj", "--max-figures=0"]
    assert main(words) == main(words) == 0
    assert Path(capsys.readouterr().out.split()[0]) == Path("lot/a.html")
    assert main([*words, "--out=lot/a.csv"]) == main([*words, "--out=lot"]) == 2
    assert Path("lot/a.csv").read_bytes() == data
    assert main(["report", "missing.csv"]) == 2 and not Path("report.html").exists()
    Path("lot/b.csv").write_bytes(bytes(range(256)))
    assert main(["report", "lot", *words[2:]]) == 1
    assert "Errors (1)" in Path("report.html").read_text(encoding="utf-8")


def test_another_laboratorys_files_give_a_page_that_says_what_they_lack(samples, tmp_path):
    page = page_of(samples / "keithley4200", tmp_path, max_figures=1)
    assert "Simulated" not in page and "Errors (" not in page and "<svg" in page
    assert "it needs width, length" in page and "hysteresis" in text_of(page)


def test_sweeps_that_are_repeated_under_the_same_conditions_stay_apart(tmp_path):
    sweeps = [transfer(vt) for vt in (1.0, 2.0, 3.0)]
    columns = {name: np.concatenate([each[name] for each in sweeps]) for name in ("vg", "id")}
    repeated = Measurement("m", "transfer", columns, conditions={"vd": 0.05})
    extraction = extract(repeated, methods="hj")
    assert [each["repeat"] for each in extraction.to_dict()["results"]] == [1, 2, 3]
    assert extraction.one(repeat=3)["vt"].value == pytest.approx(3, abs=0.1)
    assert ",repeat," in extraction.to_csv()
    assert re.search(r"sweep 3 (3\.0|2\.9)", text_of(page_of(extraction, tmp_path, max_figures=0)))
