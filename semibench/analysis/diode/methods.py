"""The diode methods, as ``extract`` offers them."""

METHODS = ()
