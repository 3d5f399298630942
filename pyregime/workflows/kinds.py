"""What the data of an analysis or a batch can be."""

from typing import Literal, TypeAlias

from pyregime.core import options

Kind: TypeAlias = Literal["prices", "returns", "series"]
KINDS: tuple[Kind, ...] = options.of(Kind)
