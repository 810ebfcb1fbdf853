"""Whether a function uses its two arguments only to index, as `(x[i - 1] - x[j]) ** 2` does.

Then their type cannot reach its values. This reads the bytecode, and says no to whatever it does not know.
"""

import dis
import enum
import re
from functools import lru_cache, partial
from types import CodeType, FunctionType, MethodType
from typing import Any

JUMPS = frozenset((*dis.hasjrel, *dis.hasjabs))


class Origin(enum.Enum):
    """Of a value on the interpreter's stack."""

    LITERAL = enum.auto()  # a whole number in the source
    ARGUMENT = enum.auto()  # computed from arguments and literals alone
    OTHER = enum.auto()


def only_indexes(function: Any, bound: int = 0) -> bool:
    """`bound` parameters come before the two."""
    if isinstance(function, FunctionType):
        return _code_only_indexes(function.__code__, bound)
    if isinstance(function, MethodType):
        return only_indexes(function.__func__, bound + 1)
    if type(function) is partial:
        return only_indexes(function.func, bound + len(function.args))
    call = vars(type(function)).get("__call__")
    return isinstance(call, FunctionType) and only_indexes(call, bound + 1)


@lru_cache(maxsize=256)
def _code_only_indexes(code: CodeType, bound: int) -> bool:
    if code.co_argcount < bound + 2 or code.co_cellvars or code.co_exceptiontable:
        return False
    variables = dict.fromkeys(code.co_varnames[bound : bound + 2], Origin.ARGUMENT)
    stack: list[Origin] = []
    return all(_follow(instruction, stack, variables) for instruction in dis.get_instructions(code))


def _follow(instruction: dis.Instruction, stack: list[Origin], variables: dict[str, Origin]) -> bool:
    """Apply one instruction. Returns False if it may mix an argument with anything else."""
    name, operand = instruction.opname, instruction.argval
    growth = dis.stack_effect(instruction.opcode, instruction.arg)
    if name.startswith(("LOAD_FAST", "STORE_FAST")):  # from Python 3.13, one instruction may be two of these
        operands = operand if isinstance(operand, tuple) else (operand,)
        for action, variable in zip(re.findall("LOAD|STORE", name), operands, strict=True):
            if action == "LOAD":
                stack.append(variables.get(variable, Origin.OTHER))
            else:
                variables[variable] = stack.pop()
    elif name in ("LOAD_CONST", "LOAD_SMALL_INT", "LOAD_DEREF", "LOAD_GLOBAL"):
        stack += [Origin.LITERAL if type(operand) is int else Origin.OTHER] * growth
    elif name == "BINARY_SUBSCR" or (name == "BINARY_OP" and instruction.argrepr == "[]"):
        container, stack[-2:] = stack[-2], [Origin.OTHER]
        return container is Origin.OTHER
    elif name in ("BINARY_OP", "BUILD_TUPLE") and Origin.ARGUMENT in (taken := stack[len(stack) + growth - 1 :]):
        stack[-len(taken) :] = [Origin.ARGUMENT]
        return name == "BUILD_TUPLE" or Origin.OTHER not in taken
    elif Origin.ARGUMENT in stack or instruction.opcode in JUMPS:
        return False
    else:
        stack[:] = [Origin.OTHER] * (len(stack) + growth)
    return True
