"""A numba number type that holds one value for each of LANES replicates.

Kernels are written as the scalar equations are, yet every operation is an LLVM vector instruction.
Nothing is left to the auto-vectoriser, and there is no scalar remainder loop that could round
differently, so a replicate's result cannot depend on its place in a block.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

# Several registers wide: the independent chains hide the latency of the long polynomials.
LANES = 16


def whole_packs(replicates: int) -> int:
    """The least multiple of LANES that holds them."""
    return -(-replicates // LANES) * LANES


Lanes: TypeAlias = Any
Mask: TypeAlias = Any

VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_BITS = ir.VectorType(ir.IntType(64), LANES)


class LanesType(types.Type):
    def unify(self, typingctx: Any, other: Any) -> Any:
        return self if isinstance(other, types.Number) else None

    def can_convert_from(self, typingctx: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Number) else None


class MaskType(types.Type):
    pass


lanes_type = LanesType("Lanes")
mask_type = MaskType("Mask")
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, VECTOR))
# Full-width masks stay in vector registers across loops; one-bit ones are repacked at each use.
register_model(MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BITS))


@lower_cast(types.Number, LanesType)
def _broadcast(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    number = context.cast(builder, value, source, types.float64)
    first = builder.insert_element(ir.Constant(VECTOR, ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


def _define(function: Callable[..., Any], arguments: tuple[Any, ...], result: Any, emit: Any) -> None:
    """Teach numba `function` on lanes or masks; a plain number stands for itself in every lane."""
    is_own = function.__module__ == __name__

    def typer(*given: Any) -> Any:
        fits = len(given) == len(arguments) and all(
            kind == wanted or (wanted == lanes_type and isinstance(kind, types.Number))
            for kind, wanted in zip(given, arguments, strict=True)
        )
        on_lanes = is_own or any(kind in arguments for kind in given)
        return result(*arguments) if fits and on_lanes else None

    by_arity = {1: lambda a: typer(a), 2: lambda a, b: typer(a, b), 3: lambda a, b, c: typer(a, b, c)}
    type_callable(function)(lambda context: by_arity[len(arguments)])
    lower_builtin(function, *arguments)(lambda context, builder, signature, values: emit(builder, *values))


def _llvm(name: str) -> Any:
    def emit(builder: Any, *values: Any) -> Any:
        signature = ir.FunctionType(VECTOR, [VECTOR] * len(values))
        function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{LANES}f64")
        return builder.call(function, values)

    return emit


def _is_set(builder: Any, mask: Any) -> Any:
    return builder.icmp_signed("<", mask, ir.Constant(_BITS, None))


def _all(value: int) -> Any:
    return ir.Constant(_BITS, [value] * LANES)


_ONE, _TWO = (lanes_type,), (lanes_type, lanes_type)
for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in ("", "i"):
        # "contract" allows fused multiply-add and nothing else: NaN and infinity keep their meaning.
        _define(
            getattr(operator, _prefix + _name),
            _TWO,
            lanes_type,
            lambda builder, a, b, op=_instruction: getattr(builder, op)(a, b, flags=["contract"]),
        )
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define(
        getattr(operator, _name),
        _TWO,
        mask_type,
        lambda builder, a, b, op=_symbol: builder.sext(builder.fcmp_ordered(op, a, b), _BITS),
    )
for _function in (operator.and_, operator.iand):
    _define(_function, (mask_type, mask_type), mask_type, lambda builder, a, b: builder.and_(a, b))
for _function in (operator.or_, operator.ior):
    _define(_function, (mask_type, mask_type), mask_type, lambda builder, a, b: builder.or_(a, b))
_define(operator.invert, (mask_type,), mask_type, lambda builder, a: builder.xor(a, _all(-1)))
_define(operator.neg, _ONE, lanes_type, lambda builder, a: builder.fneg(a))
_define(abs, _ONE, lanes_type, _llvm("fabs"))


def _primitive(name: str, arguments: tuple[Any, ...], result: Any, emit: Any) -> Any:
    def function(*values: Any) -> Any:
        raise TypeError(f"{name} works only inside a compiled kernel")

    function.__name__ = function.__qualname__ = name
    _define(function, arguments, result, emit)
    return function


def _any(builder: Any, mask: Any) -> Any:
    bits = builder.bitcast(_is_set(builder, mask), ir.IntType(LANES))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _pick(symbol: str) -> Any:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, a, b), b, a)


def _on_bits(operation: str) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        bits = getattr(builder, operation)(builder.bitcast(a, _BITS), builder.bitcast(b, _BITS))
        return builder.bitcast(bits, VECTOR)

    return emit


def _shift(operation: str) -> Any:
    return lambda builder, a: builder.bitcast(
        getattr(builder, operation)(builder.bitcast(a, _BITS), _all(52)), VECTOR
    )


full = _primitive("full", _ONE, lanes_type, lambda builder, a: a)
sqrt = _primitive("sqrt", _ONE, lanes_type, _llvm("sqrt"))
any_lane = _primitive("any_lane", (mask_type,), types.boolean, _any)
where = _primitive(
    "where",
    (mask_type, *_TWO),
    lanes_type,
    lambda builder, mask, a, b: builder.select(_is_set(builder, mask), a, b),
)
# Both pass on a NaN in their first argument.
maximum = _primitive("maximum", _TWO, lanes_type, _pick("<"))
minimum = _primitive("minimum", _TWO, lanes_type, _pick(">"))

# Integer arithmetic on the bits of doubles, for exp and log.
add_bits = _primitive("add_bits", _TWO, lanes_type, _on_bits("add"))
subtract_bits = _primitive("subtract_bits", _TWO, lanes_type, _on_bits("sub"))
into_exponent = _primitive("into_exponent", _ONE, lanes_type, _shift("shl"))
out_of_exponent = _primitive("out_of_exponent", _ONE, lanes_type, _shift("lshr"))
