"""Reading users' files: encodings, tables, units, errors that carry file and line."""

from labcell_inputs.documents import Items, Mapping, read_document
from labcell_inputs.errors import InputError, LabcellError, Location, Problem, suggest
from labcell_inputs.names import find_name, fold
from labcell_inputs.sources import Source
from labcell_inputs.specs import Count, Number, Section, Spec, Text, Version, validate
from labcell_inputs.tables import Row, Table, read_table

__all__ = [
    "Count",
    "InputError",
    "Items",
    "LabcellError",
    "Location",
    "Mapping",
    "Number",
    "Problem",
    "Row",
    "Section",
    "Source",
    "Spec",
    "Table",
    "Text",
    "Version",
    "find_name",
    "fold",
    "read_document",
    "read_table",
    "suggest",
    "validate",
]
