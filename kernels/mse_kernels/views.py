"""Views of one pack of LANES replicates: `view[year, age]` loads or stores them all at once.

A view is a bare pointer with no reference count and no bounds check. `jit.kernel` checks the
shapes, and its caller keeps the arrays alive. Fewer indices give a smaller view, `len` gives the
length of the first axis, and `view[()]` reaches a view with no axis left.
"""

import operator
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from mse_kernels.lanes import LANES, VECTOR, lanes_type

View: TypeAlias = Any


class ViewType(types.Type):
    def __init__(self, ndim: int) -> None:
        self.ndim = ndim
        super().__init__(f"View{ndim}")


@register_model(ViewType)
class _ViewModel(models.StructModel):
    def __init__(self, manager: Any, kind: ViewType) -> None:
        axes = [(f"{part}{axis}", types.intp) for axis in range(kind.ndim) for part in ("size", "stride")]
        super().__init__(manager, kind, [("data", types.voidptr), *axes])


def _make_view(context: Any, builder: Any, data: Any, axes: list[tuple[Any, Any]]) -> Any:
    view = context.get_value_type(ViewType(len(axes)))(ir.Undefined)
    for position, value in enumerate([data, *(part for axis in axes for part in axis)]):
        view = builder.insert_value(view, value, position)
    return view


@intrinsic
def views_at(typingctx: Any, arrays: Any, replicate: Any) -> Any:
    """A view of each array from `replicate` on. An array one pack wide serves every pack."""
    result = types.Tuple([ViewType(array.ndim - 1) for array in arrays])

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        views = []
        for kind, value in zip(arrays, cgutils.unpack_tuple(builder, values[0]), strict=True):
            array = context.make_array(kind)(context, builder, value)
            *sizes, width = cgutils.unpack_tuple(builder, array.shape)
            *strides, step = cgutils.unpack_tuple(builder, array.strides)
            offset = builder.select(
                builder.icmp_signed(">", width, width.type(LANES)), values[1], width.type(0)
            )
            data = builder.gep(builder.bitcast(array.data, cgutils.voidptr_t), [builder.mul(offset, step)])
            views.append(_make_view(context, builder, data, list(zip(sizes, strides, strict=True))))
        return context.make_tuple(builder, result, views)

    return result(arrays, types.intp), emit


def _index_count(view: Any, index: Any) -> int | None:
    indices = list(index) if isinstance(index, types.BaseTuple) else [index]
    fits = isinstance(view, ViewType) and len(indices) <= view.ndim
    return len(indices) if fits and all(isinstance(i, types.Integer) for i in indices) else None


def _locate(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, list[tuple[Any, Any]]]:
    """The address that an index points to, and the axes that it leaves."""
    view, index = signature.args[:2]
    data, *parts = (builder.extract_value(values[0], i) for i in range(1 + 2 * view.ndim))
    axes = list(zip(parts[::2], parts[1::2], strict=True))
    if isinstance(index, types.BaseTuple):
        indices = list(zip(cgutils.unpack_tuple(builder, values[1], len(index)), index, strict=True))
    else:
        indices = [(values[1], index)]
    for (value, kind), (_, stride) in zip(indices, axes, strict=False):
        data = builder.gep(data, [builder.mul(context.cast(builder, value, kind, types.intp), stride)])
    return data, axes[len(indices) :]


@type_callable(operator.getitem)
def _type_load(context: Any) -> Any:
    def typer(view: Any, index: Any) -> Any:
        count = _index_count(view, index)
        if count is None:
            return None
        return lanes_type if count == view.ndim else ViewType(view.ndim - count)

    return typer


@lower_builtin(operator.getitem, ViewType, types.Integer)
@lower_builtin(operator.getitem, ViewType, types.BaseTuple)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data, axes = _locate(context, builder, signature, values)
    if axes:
        return _make_view(context, builder, data, axes)
    return builder.load(builder.bitcast(data, VECTOR.as_pointer()), align=8)


@type_callable(operator.setitem)
def _type_store(context: Any) -> Any:
    def typer(view: Any, index: Any, value: Any) -> Any:
        count = _index_count(view, index)
        return types.none(view, index, lanes_type) if count is not None and count == view.ndim else None

    return typer


@lower_builtin(operator.setitem, ViewType, types.Integer, lanes_type)
@lower_builtin(operator.setitem, ViewType, types.BaseTuple, lanes_type)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data, _ = _locate(context, builder, signature, values)
    builder.store(values[2], builder.bitcast(data, VECTOR.as_pointer()), align=8)
    return context.get_dummy_value()


@type_callable(len)
def _type_len(context: Any) -> Any:
    return lambda view: types.intp if isinstance(view, ViewType) and view.ndim else None


@lower_builtin(len, ViewType)
def _len(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_value(values[0], 1)
