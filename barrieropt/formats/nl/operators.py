"""The operators of .nl files, by their numbers, and the other tokens of an expression."""

#: A NUMBER or a VARIABLE is a leaf. The other two come before an expression, and say whose it is.
NUMBER, VARIABLE, OUTPUT, DEFINITION = -1, -2, -3, -4

PLUS, MINUS, TIMES, DIVIDE, POWER, LESS, MIN, MAX, NEGATE = 0, 1, 2, 3, 5, 6, 11, 12, 16
SQRT, LOG10, LOG, ATAN2, SUM, TO_CONSTANT, SQUARE, OF_CONSTANT = 39, 42, 43, 48, 54, 76, 77, 78

#: By their names in sympy.
FUNCTIONS = {
    **{
        MIN: "Min",
        MAX: "Max",
        15: "Abs",
        37: "tanh",
        38: "tan",
        40: "sinh",
        41: "sin",
        LOG: "log",
        44: "exp",
    },
    **{45: "cosh", 46: "cos", 47: "atanh", ATAN2: "atan2", 49: "atan", 50: "asinh", 51: "asin", 52: "acosh"},
    53: "acos",
}
#: The file gives the number of operands.
LISTED = -1
OPERANDS = {
    **dict.fromkeys((*FUNCTIONS, NEGATE, SQRT, LOG10, SQUARE), 1),
    **dict.fromkeys((PLUS, MINUS, TIMES, DIVIDE, POWER, LESS, ATAN2, TO_CONSTANT, OF_CONSTANT), 2),
    **dict.fromkeys((MIN, MAX, SUM), LISTED),
}

_STEPS = {4: "mod", 13: "floor", 14: "ceil", 55: "div", 56: "precision", 57: "round", 58: "trunc"}
_LOGIC = {
    **{20: "or", 21: "and", 22: "<", 23: "<=", 24: "=", 28: ">=", 29: ">", 30: "!=", 34: "not"},
    **{35: "if-then-else", 59: "count", 60: "numberof", 61: "numberof", 62: "atleast", 63: "atmost"},
    **{65: "if-then-else", 66: "exactly", 67: "not atleast", 68: "not atmost", 69: "not exactly"},
    **{70: "forall", 71: "exists", 72: "implies", 73: "iff", 74: "alldiff", 75: "not alldiff"},
}
_PIECEWISE_LINEAR = 64


def refusal(operator: int) -> str:
    if operator in _STEPS:
        return f"{_STEPS[operator]} (o{operator}) jumps, and only continuous functions are supported"
    if operator in _LOGIC:
        cure = "write it with min, max or abs, or solve each case as its own problem"
        return f"{_LOGIC[operator]} (o{operator}) is logic, which is not supported; {cure}"
    if operator == _PIECEWISE_LINEAR:
        return (
            "a piecewise-linear term (o64) is not supported; write it with max, or set option pl_linearize 1"
        )
    return f"the operator o{operator} is unknown"
