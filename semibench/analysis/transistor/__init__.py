"""What takes several curves of a transistor: size series, bias series, dose, bipolar action.

Voltages are in V against the source or the emitter, and currents in A, of either sign. Points
with a non-zero ``status`` are left out. A function on several curves takes each as a pair of
arrays, or as three with its status.
"""

from semibench.analysis.transistor.biases import body_effect, dibl
from semibench.analysis.transistor.collector import early
from semibench.analysis.transistor.conduction import y_function
from semibench.analysis.transistor.gummel_plot import gummel
from semibench.analysis.transistor.radiation import midgap
from semibench.analysis.transistor.sizes import length_series, width_series

__all__ = [
    "body_effect",
    "dibl",
    "early",
    "gummel",
    "length_series",
    "midgap",
    "width_series",
    "y_function",
]
