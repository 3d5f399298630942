"""The tables and figures of five papers. Each module declares one `PAPER`."""

NAMES = ("dufrenot2005", "dufrenot2008", "boutahar2008", "chikhi2012", "gobbi2020")
