"""Numbers with a range. Settings annotated with these are checked when a config is built."""

from typing import Annotated

from annotated_types import Ge, Gt, Le

Whole = Annotated[int, Ge(0)]
Count = Annotated[int, Ge(1)]
Positive = Annotated[float, Gt(0)]
NonNegative = Annotated[float, Ge(0)]
Share = Annotated[float, Gt(0), Le(1)]
