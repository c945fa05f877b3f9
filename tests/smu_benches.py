"""One TFT on every kind of source-measure unit."""

from tests.support import example_text

_TWO_UNITS, _ANALYZER = example_text("tft"), example_text("tft-4200")
_TWO_CHANNELS = (
    _ANALYZER.replace("keithley4200", "keithley2600")
    .replace("analyzer.smu1", "analyzer")
    .replace("analyzer.smu2", "analyzer.smub")
)

SMU_BENCHES = {
    "236": _TWO_UNITS,
    "4200": _ANALYZER,
    "4200-ethernet": _ANALYZER.replace("GPIB0::17::INSTR", "TCPIP0::127.0.0.1::1225::SOCKET"),
    "2400": _TWO_UNITS.replace("keithley236", "keithley2400"),
    "2600": _TWO_CHANNELS,
}


def outputs_at_rest(bench, except_for=()):
    """Whether no simulated source puts out anything, leaving out the instruments named."""
    return all(port.partition(".")[0] in except_for for port in bench.scene.live_outputs())
