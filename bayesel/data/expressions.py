"""Arithmetic on a table's columns, as in ``log(Holders)``. It can call only the functions listed here."""

import ast
import keyword
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesel.errors import InputError, listing

ELEMENTWISE: dict[str, Callable[..., Any]] = {
    name: getattr(np, name) for name in ("log", "log2", "log10", "log1p", "exp", "sqrt", "abs", "sin", "cos")
} | {"I": lambda values: values, "pmin": np.minimum, "pmax": np.maximum}

_NODES = (ast.Expression, ast.Call, ast.keyword, ast.Name, ast.Load, ast.Constant, ast.List, ast.Tuple)
_OPERATIONS = (ast.BinOp, ast.UnaryOp, ast.Compare, ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.USub, ast.UAdd)
_LOGIC = (ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.BitAnd, ast.BitOr)
_TOKEN = re.compile(r"""`[^`]*`|'[^']*'|"[^"]*"|(?<![\w.])[^\W\d][\w.]*""")


def quoted(text: str, columns: Collection[str]) -> str:
    """With backticks round R's dotted names and Python's keywords, and ``np.log`` as ``log``."""

    def respell(match: re.Match[str]) -> str:
        word = match[0]
        if word in columns and word[0] not in "`'\"" and ("." in word or keyword.iskeyword(word)):
            return f"`{word}`"
        return word[3:] if word.startswith("np.") and word[3:] in ELEMENTWISE else word

    return _TOKEN.sub(respell, text)


class Expression:
    """Checked when it is made, so that text from a file or a command line can do nothing but compute."""

    def __init__(self, text: str, columns: Collection[str], functions: Mapping[str, Any] = ELEMENTWISE) -> None:
        self.text, self._functions, self._aliases = text.strip(), functions, dict[str, str]()
        source = f"`{self.text}`" if self.text in columns else quoted(self.text, columns)
        try:
            self._tree = ast.parse(_TOKEN.sub(self._alias, source), mode="eval")
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise InputError(
                f"'{self.text}' is neither a column nor an expression. Put a name with spaces in backticks."
            ) from None
        nodes = list(ast.walk(self._tree))
        called = [node.func for node in nodes if isinstance(node, ast.Call)]
        if not all(isinstance(one, ast.Name) and one.id in functions for one in called) or not all(
            map(_is_safe, nodes)
        ):
            raise InputError(
                f"'{self.text}' may hold only columns, numbers, arithmetic, comparisons and the functions "
                f"{', '.join(functions)}. Compute anything else as a column first."
            )
        names = [node for node in nodes if isinstance(node, ast.Name) and node not in called]
        self._aliases |= {node.id: self._aliases.get(node.id, node.id) for node in names}
        #: The columns that it reads.
        self.columns = list(dict.fromkeys(self._aliases.values()))
        if unknown := [name for name in self.columns if name not in columns]:
            raise InputError(f"There is no column {listing(unknown)}. The columns are {listing(columns, most=20)}.")

    def on(self, table: pd.DataFrame) -> Any:
        """Its value. A row that lacks a value in one of its columns lacks the result."""
        values = {alias: table[name] for alias, name in self._aliases.items()}
        tree = ast.fix_missing_locations(_Calls().visit(ast.parse(ast.unparse(self._tree), mode="eval")))
        functions = {f"_call_{name}": function for name, function in self._functions.items()}
        try:
            with np.errstate(all="ignore"):
                result = eval(compile(tree, "<expression>", "eval"), {"__builtins__": {}}, functions | values)
        except (TypeError, ValueError, ArithmeticError) as error:
            raise InputError(f"'{self.text}' cannot be computed: {error}.") from None
        if isinstance(result, pd.Series) and self.columns != [self.text]:
            gaps = table[self.columns].isna().any(axis="columns")
            result = (result.astype(float) if result.dtype.kind == "b" else result).mask(gaps).rename(self.text)
            if len(undefined := result.index[result.isna() & ~gaps]):
                raise InputError(f"'{self.text}' is undefined in {len(undefined):,} rows, first in {undefined[0]}.")
        return result

    def _alias(self, match: re.Match[str]) -> str:
        if not match[0].startswith("`"):
            return match[0]
        alias = f"_column_{len(self._aliases)}"
        self._aliases[alias] = match[0][1:-1]
        return alias


class _Calls(ast.NodeTransformer):
    """Gives functions names of their own, since a column may be called ``exp`` too."""

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        node.func = ast.Name(f"_call_{ast.unparse(node.func)}", ast.Load())
        return node


def _is_safe(node: ast.AST) -> bool:
    if isinstance(node, ast.BinOp):
        # A power of whole numbers, or text times a number, can fill the memory.
        sides = [node.left, node.right]
        if any(
            isinstance(side, ast.List | ast.Tuple) or isinstance(getattr(side, "value", 0), str | bytes)
            for side in sides
        ):
            return False
        return not isinstance(node.op, ast.Pow) or any(map(_is_column, ast.walk(node))) or _is_small_power(node)
    return isinstance(node, _NODES + _OPERATIONS + _LOGIC)


def _is_column(node: ast.AST) -> bool:
    return isinstance(node, ast.Name) and node.id not in ELEMENTWISE


def _is_small_power(node: ast.BinOp) -> bool:
    return all(isinstance(side, ast.Constant) and side.value in range(100) for side in (node.left, node.right))
