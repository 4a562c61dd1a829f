"""Where Graph keeps a user's attributes, and which of them need a further permission."""

import re

from connectors.attributes import Path
from syncd.directory import ReadError

PERMISSIONS = {
    "employeeLeaveDateTime": "User-LifeCycleInfo.Read.All",
    "customSecurityAttributes": "CustomSecAttributeAssignment.Read.All",
}
"""Without its permission, such a property can come back as null with no error."""

_PARENTS = {
    "costCenter": "employeeOrgData",
    "division": "employeeOrgData",
    **{f"extensionAttribute{n}": "onPremisesExtensionAttributes" for n in range(1, 16)},
}


def attribute_path(name: str) -> Path:
    if name in _PARENTS:
        return (_PARENTS[name], name)
    path = re.split(r"[./]", name)
    if not re.fullmatch(r"\w+", path[0], re.ASCII):
        raise ReadError(
            f'"{name}" is not a property of an Entra user. Use the name that Microsoft Graph '
            "uses, such as department, jobTitle or extensionAttribute1."
        )
    return path
