"""The one reader of association results, whichever program wrote them."""

from bayesel.data.associations.association_file import AssociationFile, Choice
from bayesel.data.associations.roles import parse_columns
from bayesel.data.associations.significance import errors_from_p, log10p_to_z, z_to_log10p
from bayesel.data.associations.variant_names import distinct_names, names_of

__all__ = [
    "AssociationFile",
    "Choice",
    "distinct_names",
    "errors_from_p",
    "log10p_to_z",
    "names_of",
    "parse_columns",
    "z_to_log10p",
]
