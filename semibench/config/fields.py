"""The base of every table in a bench or plan file, and quantities as field types."""

from functools import partial
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from semibench.errors import InputError, suggest
from semibench.units import parse_quantity


class Model(BaseModel):
    """A frozen table that refuses unknown keys and names the nearest valid one."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", use_attribute_docstrings=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, dict) and cls.model_config["extra"] == "forbid":
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in known:
                    raise InputError(f"unknown key '{key}'. {suggest(str(key), known)}")
        return data


def quantity(unit: str) -> BeforeValidator:
    """For ``Annotated[float, quantity("V")]``: a number in SI, or text with a unit."""
    return BeforeValidator(partial(parse_quantity, unit=unit), json_schema_input_type=float | str)


Number = Annotated[float, quantity("")]
Volts = Annotated[float, quantity("V")]
PositiveVolts = Annotated[float, Field(gt=0), quantity("V")]
Amps = Annotated[float, quantity("A")]
PositiveAmps = Annotated[float, Field(gt=0), quantity("A")]
Seconds = Annotated[float, Field(ge=0), quantity("s")]
PositiveSeconds = Annotated[float, Field(gt=0), quantity("s")]
Hertz = Annotated[float, Field(gt=0), quantity("Hz")]
Ohms = Annotated[float, Field(ge=0), quantity("ohm")]
Farads = Annotated[float, Field(ge=0), quantity("F")]
Metres = Annotated[float, Field(ge=0), quantity("m")]
Kelvin = Annotated[float, Field(gt=0), quantity("K")]
Count = Annotated[int, Field(ge=1, strict=True)]
