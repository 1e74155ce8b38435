"""Read a MATLAB file of version 4 to 7."""

import io
from functools import partial
from typing import Any

from scipy.io import loadmat
from scipy.io.matlab import MatlabObject, MatlabOpaque

from delaysynth.inputs import mat_elements
from delaysynth.inputs.workspace import DEEPEST_STRUCT, Workspace, not_numeric

_BYTE_ORDERS = {b"IM": "<", b"MI": ">"}


def _add(workspace: Workspace, name: str, value: Any, depth: int) -> None:
    fields = getattr(getattr(value, "dtype", None), "names", None)
    if isinstance(value, MatlabOpaque | MatlabObject):
        workspace.has_objects = True
        workspace.arrays[name] = not_numeric
    elif fields and depth < DEEPEST_STRUCT:
        for index, record in enumerate(value.ravel(order="F"), 1):
            struct = Workspace()
            workspace.structs[name if value.size == 1 else f"{name}({index})"] = struct
            for field in fields:
                _add(struct, field, record[field], depth + 1)
    else:
        workspace.arrays[name] = lambda: value


def _decode(header: bytes, variable: mat_elements.Variable) -> Any:
    mat_elements.check_framing(variable.element, _BYTE_ORDERS[header[-2:]])
    return loadmat(io.BytesIO(header + variable.element.whole))[variable.name]


def open_classic_mat(content: bytes) -> Workspace:
    """Decode the structs now, and other variables on request."""
    workspace = Workspace()
    # Version 4 has no header, and starts with a small number.
    if 0 in content[:4]:
        for name, value in loadmat(io.BytesIO(content)).items():
            _add(workspace, name, value, 0)
        return workspace
    header = content[: mat_elements.HEADER_BYTES]
    for variable in mat_elements.variables(content, _BYTE_ORDERS[header[-2:]]):
        if variable.kind == mat_elements.STRUCT:
            _add(workspace, variable.name, _decode(header, variable), 0)
        elif variable.kind in (mat_elements.OBJECT, mat_elements.OPAQUE):
            workspace.has_objects = True
            workspace.arrays[variable.name] = not_numeric
        elif variable.name:
            workspace.arrays[variable.name] = partial(_decode, header, variable)
    return workspace
