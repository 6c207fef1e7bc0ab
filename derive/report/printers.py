"""A formula as LaTeX, Typst or plain text. Where brackets and multiplication dots go is decided once, for all."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

from derive.algebra.formula import (
    Brackets,
    Call,
    Chain,
    Formula,
    Grid,
    Name,
    Number,
    Power,
    Product,
    Quotient,
    Row,
    Sign,
    Subscript,
    Sum,
    children,
    walk,
)
from derive.language.names import GREEK, is_one_symbol, stem_and_subscript
from derive.report.typeset import ONE, is_tall

_FUNCTIONS = {"log": "ln", "asin": "arcsin", "acos": "arccos", "atan": "arctan", "atanh": "artanh"}


def _is_word(formula: Formula) -> bool:
    base = formula.base if isinstance(formula, Power) else formula
    return isinstance(base, Name) and not is_one_symbol(base.text)


def _starts_with_digit(formula: Formula) -> bool:
    if isinstance(formula, Power | Product):
        return _starts_with_digit(children(formula)[0])
    return isinstance(formula, Number)


def _has_brackets(formula: Formula) -> bool:
    if isinstance(formula, Product) and any(isinstance(f, Sum) and len(f.terms) > 1 for f in formula.factors):
        return True
    return isinstance(formula, Sum | Product) and any(map(_has_brackets, children(formula)))


@dataclass(frozen=True)
class Printer(ABC):
    square: bool = False  # the brackets of a matrix
    spell_exp: bool = False  # exp(x), because the model has an e of its own
    flat: bool = False  # fractions are written with a slash

    def __call__(self, formula: Formula) -> str:
        match formula:
            case Number(text):
                return self.number(text)
            case Name():
                return self.name(formula)
            case Sign(text):
                return self.sign(text)
            case Sum(terms):
                first, *rest = (
                    f"{self.sign(sign)} {self._term(term, k > 0 or sign != '+')}"
                    for k, (sign, term) in enumerate(terms)
                )
                return " ".join([first[2:] if terms[0][0] == "+" else re.sub(r"^([-±]) ", r"\1", first), *rest])
            case Product(factors):
                return self._product(factors)
            case Quotient(top, bottom):
                return self._slashed(top, bottom) if self.flat else self.stacked(top, bottom)
            case Power(Call("sin" | "cos" | "tan" | "tanh" as function, (argument,)), Number() as exponent):
                return self.power(self.function(function), self(exponent)) + self._argument(argument, bare=False)
            case Power(Name(text, "star"), Number(digits)) if digits.isdigit():
                return self.starred_power(self(Name(text)), digits)
            case Power(base, exponent):
                is_plain = isinstance(base, Sign | Subscript | Brackets) or (
                    isinstance(base, Name) and base.mark in ("", "hat", "bold")
                )
                is_plain = is_plain or (isinstance(base, Number) and "e" not in base.text)
                return self.power(self(base) if is_plain else self._bracketed(base), replace(self, flat=True)(exponent))
            case Subscript(base, index):
                return self.subscript(self(base), replace(self, flat=True)(index))
            case Call():
                return self._call(formula, bare=True)
            case Brackets(items, kind):
                inside = self.sign(",").join(map(self, items))
                return self.enclose(inside, kind, not self.flat and any(map(is_tall, items))) if kind else inside
            case Grid(rows):
                return self.grid([list(map(self, row)) for row in rows])
            case Chain(parts, relations):
                return self(parts[0]) + "".join(f" {self.sign(r)} {self(p)}" for r, p in zip(relations, parts[1:]))
            case Row(parts):
                return self.row(parts)

    def starred_power(self, base: str, exponent: str) -> str:
        return self.power(base, f"* {exponent}")

    def _bracketed(self, formula: Formula) -> str:
        kind = "[" if _has_brackets(formula) else "("
        return self.enclose(self(formula), kind, not self.flat and is_tall(formula))

    def _term(self, term: Formula, after_sign: bool) -> str:
        if isinstance(term, Sum) and after_sign:
            return self._bracketed(term)
        return self._product(term.factors, after_sign) if isinstance(term, Product) else self(term)

    def _product(self, factors: tuple[Formula, ...], after_sign: bool = False, closed: bool = False) -> str:
        factors = tuple(f for factor in factors for f in (factor.factors if isinstance(factor, Product) else (factor,)))
        text = ""
        for index, factor in enumerate(factors):
            before, is_last = factors[index - 1] if index else None, index == len(factors) - 1
            is_leading_minus = isinstance(factor, Sum) and len(factor.terms) == 1 and not index and not after_sign
            if (isinstance(factor, Sum) and not is_leading_minus) or (
                self.flat and isinstance(factor, Quotient) and (index or not is_last)
            ):
                text += self.sign("·") * (before == Number("0")) + self._bracketed(factor)
                continue
            if before is not None:
                needs_dot = (
                    _starts_with_digit(factor)
                    or _is_word(factor)
                    or _is_word(before)
                    or (isinstance(factor, Quotient) and isinstance(before, Number | Quotient))
                )
                needs_dot = needs_dot or (isinstance(before, Number) and (before.text == "0" or "e" in before.text))
                text += self.sign("·") if needs_dot else self.gap(text, factor)
            text += self._call(factor, bare=is_last and not closed) if isinstance(factor, Call) else self(factor)
        return text

    def _slashed(self, top: Formula, bottom: Formula) -> str:
        above = self._bracketed(top) if isinstance(top, Sum | Quotient) else self._product((top,), closed=True)
        below = self._bracketed(bottom) if isinstance(bottom, Sum | Product | Quotient) else self(bottom)
        return f"{above}{self.sign('/')}{below}"

    def _call(self, call: Call, bare: bool) -> str:
        argument, *branch = call.arguments
        if call.function == "sqrt":
            return self.root(argument)
        if call.function == "Abs":
            return self(Brackets((argument,), "|"))
        if call.function == "exp" and not self.spell_exp:
            return self(Sign("e") if argument == ONE else Power(Sign("e"), argument))
        if call.function == "LambertW":
            return self(Subscript(Sign("W"), branch[0] if branch else Number("0"))) + self._argument(
                argument, bare=False
            )
        return self.function(_FUNCTIONS.get(call.function, call.function)) + self._argument(
            argument, bare and call.function != "exp"
        )

    def _argument(self, argument: Formula, bare: bool) -> str:
        if isinstance(argument, Call) and argument.function == "Abs":
            return self(argument)
        if bare and isinstance(argument, Name | Number):
            return " " + self(argument)
        return self(argument if isinstance(argument, Brackets) else Brackets((argument,)))

    @abstractmethod
    def number(self, text: str) -> str: ...
    @abstractmethod
    def name(self, name: Name) -> str: ...
    @abstractmethod
    def sign(self, text: str) -> str: ...
    @abstractmethod
    def gap(self, before: str, factor: Formula) -> str: ...
    @abstractmethod
    def stacked(self, top: Formula, bottom: Formula) -> str: ...
    @abstractmethod
    def power(self, base: str, exponent: str) -> str: ...
    @abstractmethod
    def subscript(self, base: str, index: str) -> str: ...
    @abstractmethod
    def root(self, argument: Formula) -> str: ...
    @abstractmethod
    def function(self, name: str) -> str: ...
    @abstractmethod
    def enclose(self, inside: str, kind: str, tall: bool) -> str: ...
    @abstractmethod
    def grid(self, rows: list[list[str]]) -> str: ...
    @abstractmethod
    def row(self, parts: tuple[Formula, ...]) -> str: ...


_CLOSING = {"(": ")", "[": "]", "|": "|"}
_LATEX_SIGNS = {
    "<=": r"\le",
    ">=": r"\ge",
    "!=": r"\ne",
    "==": "=",
    "≈": r"\approx",
    "⟹": r"\implies",
    "±": r"\pm",
    "·": r" \cdot ",
    ",": r",\, ",
    "tr": r"\operatorname{tr}",
    "det": r"\det",
    "Re": r"\operatorname{Re}",
    "∂": r"\partial",
    "Δ": r"\Delta",
    "⋯": r"\cdots",
    "∫": r"\int",
    "∑": r"\sum",
    "d": "d",
    "→": r"\to",
    "∞": r"\infty",
    "max": r"\max",
    " ": r"\,",
}


def _latex_letters(text: str) -> str:
    if text in GREEK:
        return r"\varepsilon" if text == "epsilon" else "\\" + text
    if greek := re.fullmatch(r"([A-Za-z]+)(\d+)", text):
        return _latex_letters(greek[1]) + " " * (greek[1] in GREEK) + greek[2]
    return text if len(text) < 3 or text.isdigit() else rf"\mathrm{{{text}}}"


@dataclass(frozen=True)
class LatexPrinter(Printer):
    def number(self, text: str) -> str:
        digits, _, exponent = text.partition("e")
        return (rf"{digits} \times " * (digits != "1") + f"10^{{{int(exponent)}}}") if exponent else digits

    def name(self, name: Name) -> str:
        stem, subscript = stem_and_subscript(name.text)
        letters = _latex_letters(stem) if is_one_symbol(stem) else rf"\mathrm{{{stem.replace('_', '')}}}"
        if name.mark in ("hat", "bold"):
            letters = rf"\{'hat' if name.mark == 'hat' else 'mathbf'}{{{letters}}}"
        if subscript:
            letters = self.subscript(letters, ",".join(map(_latex_letters, subscript.split(","))))
        return letters + {"star": "^*", "prime": "'"}.get(name.mark, "")

    def sign(self, text: str) -> str:
        return _LATEX_SIGNS.get(text, text)

    def gap(self, before: str, factor: Formula) -> str:
        return " " if re.search(r"(\\[a-zA-Z]+|[_^].)$", before) or isinstance(factor, Call) else ""

    def stacked(self, top: Formula, bottom: Formula) -> str:
        inner = replace(self, flat=True)
        return rf"\frac{{{inner(top)}}}{{{inner(bottom)}}}"

    def power(self, base: str, exponent: str) -> str:
        return f"{base}^{exponent}" if len(exponent) == 1 else f"{base}^{{{exponent}}}"

    def subscript(self, base: str, index: str) -> str:
        return f"{base}_{index}" if len(index) == 1 else f"{base}_{{{index}}}"

    def root(self, argument: Formula) -> str:
        return rf"\sqrt{{{self(argument)}}}"

    def function(self, name: str) -> str:
        return rf"\operatorname{{{name}}}" if name == "artanh" else "\\" + name

    def enclose(self, inside: str, kind: str, tall: bool) -> str:
        if tall or kind == "|":
            return rf"\left{kind}{inside}\right{_CLOSING[kind]}"
        return kind + inside + _CLOSING[kind]

    def grid(self, rows: list[list[str]]) -> str:
        environment = "bmatrix" if self.square else "pmatrix"
        # A row that starts with [ would be taken for the line break's own argument.
        lines = (re.sub(r"^\[", r"{[}", " & ".join(row)) for row in rows)
        return rf"\begin{{{environment}}} " + r" \\ ".join(lines) + rf" \end{{{environment}}}"

    def row(self, parts: tuple[Formula, ...]) -> str:
        texts = list(map(self, parts))
        return "".join(text + " " * bool(re.search(r"(\\[a-zA-Z]+|\})$", text)) for text in texts[:-1]) + texts[-1]


_TYPST_SIGNS = {
    "==": "=",
    "⟹": "==>",
    "·": " dot.op ",
    ",": r" \, ",
    "⋯": "dots.c",
    " ": "thin",
    "∫": "integral",
    "∑": "sum",
    "tr": 'op("tr")',
    "Re": 'op("Re")',
    "/": " slash ",
}


def _typst_letters(text: str) -> str:
    if text in GREEK:
        return "ϕ" if text == "phi" else GREEK[text]
    if numbered := re.fullmatch(r"([A-Za-z]+)(\d+)", text):
        return f"{_typst_letters(numbered[1])} {numbered[2]}"
    return text if text.isdigit() else " ".join(text) if len(text) < 3 else f'upright("{text}")'


@dataclass(frozen=True)
class TypstPrinter(Printer):
    """Every fraction and script has explicit brackets, since Typst's own grouping would change the meaning."""

    def number(self, text: str) -> str:
        digits, _, exponent = text.partition("e")
        return (f"{digits} times " * (digits != "1") + f"10^({int(exponent)})") if exponent else digits

    def name(self, name: Name) -> str:
        stem, subscript = stem_and_subscript(name.text)
        letters = _typst_letters(stem) if is_one_symbol(stem) else f'upright("{stem.replace("_", "")}")'
        letters = {"hat": "hat({})", "bold": "bold(upright({}))", "prime": "{}'"}.get(name.mark, "{}").format(letters)
        if subscript:
            letters = self.subscript(letters, self.sign(",").join(map(_typst_letters, subscript.split(","))))
        return letters + "^(*)" * (name.mark == "star")

    def sign(self, text: str) -> str:
        return _TYPST_SIGNS.get(text, text)

    def gap(self, before: str, factor: Formula) -> str:
        return " "

    def stacked(self, top: Formula, bottom: Formula) -> str:
        inner = replace(self, flat=True)
        return f"frac({inner(top)}, {inner(bottom)})"

    def power(self, base: str, exponent: str) -> str:
        return f"{base}^({exponent})"

    def subscript(self, base: str, index: str) -> str:
        return f"{base}_({index})"

    def root(self, argument: Formula) -> str:
        return f"sqrt({self(argument)})"

    def function(self, name: str) -> str:
        return f'op("{name}")'

    def enclose(self, inside: str, kind: str, tall: bool) -> str:
        # The space keeps the bracket from being taken for the arguments of what stands before it.
        return f" abs({inside})" if kind == "|" else f" {kind}{inside}{_CLOSING[kind]}"

    def grid(self, rows: list[list[str]]) -> str:
        return f'mat(delim: "{"[" if self.square else "("}", ' + "; ".join(", ".join(row) for row in rows) + ")"

    def row(self, parts: tuple[Formula, ...]) -> str:
        return " ".join(map(self, parts)).replace(" '", "'")


_TEXT_SIGNS = {"<=": "≤", ">=": "≥", "!=": "≠", "==": "=", "⟹": " ⇒ ", ",": ", ", "⋯": "..."}
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


@dataclass(frozen=True)
class TextPrinter(Printer):
    flat: bool = True

    def number(self, text: str) -> str:
        return text

    def name(self, name: Name) -> str:
        stem, subscript = stem_and_subscript(name.text)
        letters = GREEK.get(stem, stem) + "\u0302" * (name.mark == "hat")
        if subscript:
            letters = self.subscript(letters, ",".join(GREEK.get(part, part) for part in subscript.split(",")))
        return letters + {"star": "*", "prime": "'"}.get(name.mark, "")

    def sign(self, text: str) -> str:
        return _TEXT_SIGNS.get(text, text)

    def gap(self, before: str, factor: Formula) -> str:
        is_call = isinstance(factor.base if isinstance(factor, Power) else factor, Call | Row)
        return " " if is_call or re.search(r"[_^][^\s()]*$|\*$", before) else ""

    def stacked(self, top: Formula, bottom: Formula) -> str:
        return self._slashed(top, bottom)

    def starred_power(self, base: str, exponent: str) -> str:
        return self.power(base + "*", exponent)

    def power(self, base: str, exponent: str) -> str:
        if exponent.isascii() and exponent.isdigit():
            return base + exponent.translate(_SUPERSCRIPTS)
        return f"{base}^{exponent}" if len(exponent) == 1 else f"{base}^({exponent})"

    def subscript(self, base: str, index: str) -> str:
        if index.isascii() and index.isdigit():
            return base + index.translate(_SUBSCRIPTS)
        return f"{base}_{index}" if index.isalnum() else f"{base}_{{{index.replace(' ', '')}}}"

    def root(self, argument: Formula) -> str:
        return f"√{self(argument)}" if isinstance(argument, Number) else f"√({self(argument)})"

    def function(self, name: str) -> str:
        return name

    def enclose(self, inside: str, kind: str, tall: bool) -> str:
        return kind + inside + _CLOSING[kind]

    def grid(self, rows: list[list[str]]) -> str:
        return "[" + ", ".join(f"[{', '.join(row)}]" for row in rows) + "]"

    def row(self, parts: tuple[Formula, ...]) -> str:
        return "".join(
            self(p) + " " * (isinstance(p, Sign) and p.text in ("tr", "det", "Re", "∫", "∑")) for p in parts
        ).replace("det (", "det(")

    def lines(self, formula: Formula) -> list[str]:
        """A displayed formula, in which a matrix takes one line for each row."""
        if isinstance(formula, Grid):
            cells = [list(map(self, row)) for row in formula.rows]
            widths = [max(map(len, column)) for column in zip(*cells)]
            return ["[ " + "   ".join(cell.center(w) for cell, w in zip(row, widths)) + " ]" for row in cells]
        if not isinstance(formula, Chain) or not any(isinstance(part, Grid) for part in walk(formula)):
            return [self(formula)]
        boxes = [self.lines(formula.parts[0])]
        for relation, part in zip(formula.relations, formula.parts[1:]):
            boxes += [[f" {self.sign(relation)} "], self.lines(part)]
        return side_by_side(boxes)


def side_by_side(boxes: list[list[str]]) -> list[str]:
    height = max(map(len, boxes))
    padded = [[""] * ((height - len(box)) // 2) + box + [""] * height for box in boxes]
    return [
        "".join(lines[k].ljust(max(map(len, box))) for lines, box in zip(padded, boxes)).rstrip() for k in range(height)
    ]
