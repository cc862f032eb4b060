"""A forward-mode number that carries exact first and second derivatives over NumPy arrays.

A formula written with arithmetic and the functions in `RULES` takes floats, arrays and jets alike,
so each is written once. The module `rules` adds most of those functions.
"""

from __future__ import annotations

import inspect
import operator
from collections.abc import Callable, Mapping, Sequence
from types import FrameType
from typing import Any, NoReturn, TypeAlias, TypeVar, final

import numpy as np

from sksurvdist.numerics.arrays import Floats, Mask, Real

#: A float, an array or a `Jet`.
Num: TypeAlias = "Real | Jet"
#: The same, in a function whose result is a jet only if an argument is.
N = TypeVar("N", Real, Num)
#: Second derivatives, by the numbers of their two variables.
Hessian: TypeAlias = Mapping[tuple[int, int], Real]

#: A variable's derivative in itself. A product with this very object makes no pass over the rows.
_ONE = 1.0


def _comparison(compare: Callable[[Real, Real], Any]) -> Callable[..., Mask]:
    return lambda x, other: compare(x.v, value(other))


@final
class Jet:
    """A value with its gradient and Hessian with respect to a few numbered variables.

    Derivatives that are identically zero are absent, and each component broadcasts against the
    value on its own. Work on parameters that all rows share therefore stays scalar.

    Attributes
    ----------
    v : float or ndarray
        The value.
    g : dict
        ``g[i]`` is the derivative with respect to variable ``i``.
    h : dict
        ``h[i, j]``, for ``i <= j``, is the second derivative.
    """

    __slots__ = ("g", "h", "v")

    def __init__(self, v: Any, g: dict[int, Any], h: dict[tuple[int, int], Any]) -> None:
        self.v, self.g, self.h = v, g, h

    @classmethod
    def variable(cls, v: Real, index: int) -> Jet:
        """Return independent variable number `index`, at the value `v`."""
        return cls(v, {index: _ONE}, {})

    def map(self, linear: Callable[[Any], Any]) -> Jet:
        """Apply a linear function to every component."""
        g = {i: linear(d) for i, d in self.g.items()}
        return Jet(linear(self.v), g, {ij: linear(d) for ij, d in self.h.items()})

    def compose(self, f: Real, f1: Real, f2: Real) -> Jet:
        """Return a function of this jet, given that function's value and two derivatives."""
        h = {ij: f1 * d for ij, d in self.h.items()}
        _add_square(h, self.g, f2)
        return Jet(f, {i: f1 if d is _ONE else f1 * d for i, d in self.g.items()}, h)

    def __add__(self, other: Num) -> Jet:
        if type(other) is not Jet:
            return Jet(self.v + other, self.g, self.h)
        g, h = self.g.copy(), self.h.copy()
        for i, d in other.g.items():
            g[i] = g[i] + d if i in g else d
        for ij, d in other.h.items():
            h[ij] = h[ij] + d if ij in h else d
        return Jet(self.v + other.v, g, h)

    def __sub__(self, other: Num) -> Jet:
        if type(other) is not Jet:
            return Jet(self.v - other, self.g, self.h)
        g, h = self.g.copy(), self.h.copy()
        for i, d in other.g.items():
            g[i] = g[i] - d if i in g else -d
        for ij, d in other.h.items():
            h[ij] = h[ij] - d if ij in h else -d
        return Jet(self.v - other.v, g, h)

    def __rsub__(self, other: Any) -> Jet:
        g = {i: -d for i, d in self.g.items()}
        return Jet(other - self.v, g, {ij: -d for ij, d in self.h.items()})

    def __neg__(self) -> Jet:
        return self.__rsub__(0.0)

    def __mul__(self, other: Num) -> Jet:
        if type(other) is not Jet:
            g = {i: d * other for i, d in self.g.items()}
            return Jet(self.v * other, g, {ij: d * other for ij, d in self.h.items()})
        a, b = self.v, other.v
        g = {i: d * b for i, d in self.g.items()}
        h = {ij: d * b for ij, d in self.h.items()}
        _add_scaled(g, other.g, a)
        _add_scaled(h, other.h, a)
        _add_product(h, self.g, other.g)
        return Jet(a * b, g, h)

    def __truediv__(self, other: Num) -> Jet:
        return self * (1.0 / other if type(other) is Jet else np.divide(1.0, other))

    def __rtruediv__(self, other: Any) -> Jet:
        r = np.divide(1.0, self.v)
        return self.compose(r, -r * r, 2.0 * r * r * r) * other

    def __pow__(self, power: Num) -> Jet:
        if type(power) is Jet:
            return _exp(power * _log(self))
        if np.ndim(power) == 0 and power in (1, 2):
            return self if power == 1 else self * self
        v = self.v
        second = power * (power - 1.0) * np.power(v, power - 2.0)
        return self.compose(np.power(v, power), power * np.power(v, power - 1.0), second)

    def __rpow__(self, base: Any) -> Jet:
        return _exp(self * np.log(base))

    __radd__ = __add__
    __rmul__ = __mul__

    def __pos__(self) -> Jet:
        return self

    def __abs__(self) -> Jet:
        return self * np.sign(self.v)

    # Comparisons are of the values, so that ``np.where(x > 0, a, b)`` chooses alike for any x.
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)
    __eq__, __ne__ = _comparison(operator.eq), _comparison(operator.ne)  # type: ignore[assignment]

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Num, **kwargs: object) -> Num:
        rule = RULES.get(ufunc.__name__)
        if rule is None or method != "__call__":
            raise _refusal(ufunc.__name__ + ("" if method == "__call__" else f".{method}"))
        if kwargs:
            raise TypeError(
                f"{ufunc.__name__} cannot be differentiated in place or with {', '.join(kwargs)}=. "
                "Write a = a + b for a += b, and choose with numpy.where."
            )
        return rule(*inputs)

    def __array_function__(
        self, function: Callable[..., Num], _: object, args: Sequence[Num], kwargs: dict[str, Num]
    ) -> Num:
        if function.__name__ not in RULES:
            raise _refusal(function.__name__)
        return RULES[function.__name__](*args, **kwargs)

    def __array__(self, *args: object, **kwargs: object) -> NoReturn:
        # Only the caller's frame knows which function wanted a plain array.
        raise _refusal(f"Conversion to an array, in {_converter()},")

    def __float__(self) -> NoReturn:
        raise _refusal("Conversion to a float, as by any function of the math module,")

    def __repr__(self) -> str:
        return f"Jet({self.v!r}, {self.g!r}, {self.h!r})"


def _converter() -> str:
    """Name the outermost function of NumPy or SciPy that is running, or else the caller."""
    frame = inspect.stack(0)[2].frame
    while frame.f_back and _module_of(frame.f_back).startswith(("numpy.", "scipy.")):
        frame = frame.f_back
    return f"{_module_of(frame).partition('._')[0]}'s {frame.f_code.co_name}"


def _module_of(frame: FrameType) -> str:
    return frame.f_globals.get("__name__", "")


def _refusal(name: str) -> TypeError:
    return TypeError(
        f"{name} cannot be differentiated. Write the formula with arithmetic, the functions of "
        f"sksurvdist.families, and these of NumPy and scipy.special: {', '.join(sorted(RULES))}."
    )


def _add_scaled(total: dict[Any, Any], terms: Mapping[Any, Any], factor: Real) -> None:
    for key, d in terms.items():
        term = factor if d is _ONE else d * factor
        total[key] = total[key] + term if key in total else term


def _add_square(h: dict[tuple[int, int], Real], g: Mapping[int, Real], factor: Real) -> None:
    for i, a in g.items():
        scaled = factor if a is _ONE else factor * a
        for j, b in g.items():
            if i <= j:
                term = scaled if b is _ONE else scaled * b
                h[i, j] = h[i, j] + term if (i, j) in h else term


def _add_product(
    h: dict[tuple[int, int], Real],
    left: Mapping[int, Real],
    right: Mapping[int, Real],
    factor: Real = _ONE,
) -> None:
    for i, a in left.items():
        scaled = factor if a is _ONE else a if factor is _ONE else factor * a
        for j, b in right.items():
            key, b = ((i, j) if i < j else (j, i)), (2.0 * b if i == j else b)
            term = scaled if b is _ONE else b if scaled is _ONE else scaled * b
            h[key] = h[key] + term if key in h else term


def _exp(x: Jet) -> Jet:
    e = np.exp(x.v)
    return x.compose(e, e, e)


def _expm1(x: Jet) -> Jet:
    e = np.exp(x.v)
    return x.compose(np.expm1(x.v), e, e)


def _logarithm(x: Jet, result: Real, argument: Real) -> Jet:
    # Dividing before squaring keeps the Hessian finite where the argument is tiny or huge.
    r = np.divide(1.0, argument)
    g = {i: d * r for i, d in x.g.items()}
    h = {ij: d * r for ij, d in x.h.items()}
    _add_square(h, g, -1.0)
    return Jet(result, g, h)


def _log(x: Jet) -> Jet:
    return _logarithm(x, np.log(x.v), x.v)


#: What each function of NumPy and `scipy.special` does with jets, by the function's name.
RULES: dict[str, Callable[..., Num]] = {
    "add": lambda a, b: a + b if type(a) is Jet else b + a,
    "subtract": lambda a, b: a - b if type(a) is Jet else b.__rsub__(a),
    "multiply": lambda a, b: a * b if type(a) is Jet else b * a,
    "divide": lambda a, b: a / b if type(a) is Jet else b.__rtruediv__(a),
    "power": lambda a, b: a**b if type(a) is Jet else b.__rpow__(a),
    "negative": Jet.__neg__,
    "exp": _exp,
    "expm1": _expm1,
    "log": _log,
    "log1p": lambda x: _logarithm(x, np.log1p(x.v), 1.0 + x.v),
}


def value(x: Num) -> Any:
    """Return `x` without its derivatives."""
    return x.v if type(x) is Jet else x


def chain(inputs: Sequence[Num], f: Real, first: Sequence[Any], second: Hessian) -> Num:
    """Return a function of several numbers, given its value and partial derivatives.

    ``first[a]`` and ``second[a, b]``, for ``a <= b``, are with respect to ``inputs[a]`` and
    ``inputs[b]``. Those for an input that is no jet are not read; absent second ones are zero.
    """
    g: dict[int, Real] = {}
    h: dict[tuple[int, int], Real] = {}
    # The inputs that are variables themselves, as most are, only need their numbers changed.
    numbers: dict[int, int] = {}
    for a, (x, d) in enumerate(zip(inputs, first)):
        if type(x) is Jet:
            for i, own in x.g.items():
                if own is _ONE and len(x.g) == 1 and i not in g:
                    numbers[a] = i
                term = d if own is _ONE else d * own
                g[i] = g[i] + term if i in g else term
            if x.h:
                _add_scaled(h, x.h, d)
    for (a, b), d in second.items():
        if a in numbers and b in numbers:
            i, j = numbers[a], numbers[b]
            key = (i, j) if i <= j else (j, i)
            h[key] = h[key] + d if key in h else d
        elif type(left := inputs[a]) is Jet and type(right := inputs[b]) is Jet:
            if a == b:
                _add_square(h, left.g, d)
            else:
                _add_product(h, left.g, right.g, d)
    return Jet(f, g, h) if g else f


def combine(linear: Callable[..., Any], *numbers: Num) -> Any:
    """Apply a function that is linear in all its arguments, such as a concatenation."""
    jets = [x for x in numbers if type(x) is Jet]
    if not jets:
        return linear(*numbers)
    all_g = [x.g if type(x) is Jet else {} for x in numbers]
    all_h = [x.h if type(x) is Jet else {} for x in numbers]
    g = {i: linear(*[d.get(i, 0.0) for d in all_g]) for i in {i for x in jets for i in x.g}}
    h = {k: linear(*[d.get(k, 0.0) for d in all_h]) for k in {k for x in jets for k in x.h}}
    return Jet(linear(*map(value, numbers)), g, h)


def where(condition: Mask | np.bool_ | bool, a: N, b: N) -> N:
    """Choose as `numpy.where` does. A NaN in the branch not chosen does no harm."""
    if np.ndim(condition) == 0:
        return a if condition else b
    return combine(lambda x, y: np.where(condition, x, y), a, b)


def maximum(a: N, b: N) -> N:
    """Return the larger of two numbers, with its derivatives."""
    return where(value(a) < value(b), b, a)


def minimum(a: N, b: N) -> N:
    """Return the smaller of two numbers, with its derivatives."""
    return where(value(a) > value(b), b, a)


def shape_of(*numbers: Any) -> tuple[int, ...]:
    """Return the shape to which the numbers broadcast."""
    shapes = {np.shape(value(x)) for x in numbers} - {()}
    return shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes) if shapes else ()


def are_scalar(*shapes: Num) -> bool:
    """Say whether all the points share one distribution."""
    return shape_of(*shapes) == ()


def take(x: N, index: Any, shape: tuple[int, ...]) -> N:
    """Index `x` as though it had the given shape. What is scalar stays scalar."""

    def pick(part: Real) -> Real:
        if not isinstance(part, np.ndarray) or part.ndim == 0:
            return part
        return (part if part.shape == shape else np.broadcast_to(part, shape))[index]

    return x.map(pick) if type(x) is Jet else pick(x)


def branch(
    condition: Mask | np.bool_ | bool,
    if_true: Callable[..., N],
    if_false: Callable[..., N],
    *args: Any,
) -> N:
    """Choose between two functions of `args`, calling each only on the elements that need it.

    `condition` must depend on `args` alone, so that it broadcasts against them.
    """
    condition = np.asarray(condition)
    count = np.count_nonzero(condition)
    if count == condition.size:
        return if_true(*args)
    if count == 0:
        return if_false(*args)
    shape = shape_of(condition, *args)
    yes = condition if condition.shape == shape else np.broadcast_to(condition, shape)
    no = ~yes

    def merge(a: Real, b: Real) -> Floats:
        merged = np.empty(shape)
        merged[yes], merged[no] = a, b
        return merged

    return combine(
        merge,
        if_true(*(take(x, yes, shape) for x in args)),
        if_false(*(take(x, no, shape) for x in args)),
    )
