"""Stands in for the NOMAD CAMELS application, of which its drivers import four base classes.

The application needs Qt, and does not install on Python 3.13. Every command, and the reading of a
sweep, is the driver's own.
"""

from types import SimpleNamespace

from ophyd import Device, Signal


class Writing(Signal):
    def __init__(self, *, write=None, **keys):
        super().__init__(**keys)
        self.write = write

    def put(self, value, **keys):
        text = self.write(value) if callable(self.write) else self.write
        self.parent.visa_instrument.write(text)


class Asking(Signal):
    def __init__(self, *, query="", parse=float, **keys):
        super().__init__(**keys)
        self.query, self._parse = query, parse

    def get(self, **keys):
        text = self.query() if callable(self.query) else self.query
        return self._parse(self.parent.visa_instrument.query(text))


class Setting(Signal):
    put_function = None

    def put(self, value, **keys):
        if self.put_function:
            self.put_function(value)
        super().put(value, **keys)


def modules(manager):
    """By name, for ``sys.modules``."""

    class Connected(Device):
        def __init__(
            self, *, resource_name, baud_rate, read_termination, write_termination, **keys
        ):
            super().__init__(**keys)
            self.visa_instrument = manager.open_resource(
                resource_name,
                read_termination=read_termination,
                write_termination=write_termination,
            )

    return {
        "nomad_camels.bluesky_handling.visa_signal": SimpleNamespace(
            VISA_Signal=Writing, VISA_Signal_RO=Asking, VISA_Device=Connected
        ),
        "nomad_camels.bluesky_handling.custom_function_signal": SimpleNamespace(
            Custom_Function_Signal=Setting
        ),
    }
