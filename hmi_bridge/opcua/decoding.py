"""Makes the library's decoder do work in proportion to the bytes that it is given.

As it comes, a few bytes can announce two thousand million things that take no bytes to send, and
it builds them all, before anybody has logged in. It has no hook for this, so it is patched, for
the whole process.
"""

from functools import cache
from typing import Any

from asyncua import ua
from asyncua.common.utils import Buffer, NotEnoughData
from asyncua.ua import ua_binary

_MATRIX_CELLS = 16  # none of our values is a matrix
# Each holds a list of structures that have no fields.
_HOLLOW = (
    ua.DatagramConnectionTransport2DataType,
    ua.DatagramWriterGroupTransport2DataType,
    ua.DatagramDataSetReaderTransportDataType,
)


@cache
def bound_the_decoder() -> None:
    library: Any = ua_binary
    unpack_array, read = library.unpack_uatype_array, Buffer.read

    def unpack_array_of_something(type: ua.VariantType, data: Buffer) -> Any:
        if type == ua.VariantType.Null:
            raise NotEnoughData("an array of nulls")
        return unpack_array(type, data)

    def read_forwards(self: Buffer, size: int) -> bytes:
        if size < 0:
            raise NotEnoughData("a negative length")
        return read(self, size)

    library.unpack_uatype_array = unpack_array_of_something
    library.MAX_RESHAPE_ELEMENTS = _MATRIX_CELLS
    Buffer.read = read_forwards  # type: ignore[method-assign]
    known = ua.uatypes.extension_objects_by_typeid
    for encoding in [each for each, structure in known.items() if structure in _HOLLOW]:
        del known[encoding]
