"""Model formulas in lme4's notation. The text is parsed here, and no part of it is ever run."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NoReturn

from assessment.errors import ModelError

MAX_CHARACTERS = 2000
MAX_FIXED_TERMS = 40
MAX_RANDOM_TERMS = 15
MAX_NESTING = 20
MAX_DEGREE = 5

_NAME = r"[^\W\d][\w.]*"
_TOKEN = re.compile(rf"`[^`]+`|\d+(?:\.\d+)?(?![\w.])|{_NAME}|%in%|\|\||\*\*|\S")
_SIMPLE_FUNCTIONS = ("factor", "as.factor", "log", "log10", "log1p", "sqrt", "scale")
_FUNCTIONS = "factor(x), log(x), log(x + 1), log10(x), sqrt(x), scale(x), I(x^2), poly(x, 2), offset(log(x))"


@dataclass(frozen=True)
class Variable:
    """A column, or one function of it."""

    column: str
    function: str = ""
    degree: int = 1

    def __str__(self) -> str:
        spelt = {"": "{}", "I": "I({}^{})", "poly": "poly({}, {})", "log1p": "log({} + 1)"}
        return spelt.get(self.function, self.function + "({})").format(self.column, self.degree)


Term = frozenset[Variable]


@dataclass(frozen=True)
class Formula:
    """The terms of a GLMM. A term is a set of variables, and more than one make an interaction."""

    response: Variable
    fixed: tuple[Term, ...]  # lowest order first, as in R
    random: tuple[Term, ...]  # the groupings that have a random intercept
    intercept: bool
    effort: str | None  # the column in offset(log(...))
    factors: frozenset[str]  # the columns written as factor(...)
    variables: tuple[Variable, ...]  # in the order of their first mention
    spellings: dict[Term, tuple[Variable, ...]]  # for each random term, the variables in its brackets

    @property
    def covariates(self) -> tuple[str, ...]:
        used = {variable for term in self.fixed + self.random for variable in term}
        return tuple(dict.fromkeys(variable.column for variable in self.variables if variable in used))

    @property
    def columns(self) -> tuple[str, ...]:
        effort = () if self.effort is None else (self.effort,)
        return tuple(dict.fromkeys((self.response.column, *effort, *self.covariates)))

    @property
    def grouping_columns(self) -> frozenset[str]:
        return frozenset(variable.column for term in self.random for variable in term)

    def ordered(self, term: Term) -> list[Variable]:
        """As R names them: a random term as it was written, and a fixed one by first mention."""
        return sorted(term, key=self.spellings.get(term, self.variables).index)

    def label(self, term: Term) -> str:
        """The term as R prints it, such as `year:basin`."""
        return ":".join(map(str, self.ordered(term)))

    def with_terms(self, fixed: Iterable[Term], random: Iterable[Term]) -> "Formula":
        """The same response, offset and spellings with other terms, as model selection needs."""
        return replace(self, fixed=tuple(fixed), random=tuple(random))

    def __str__(self) -> str:
        """The formula as it could be typed again, to give the same model."""

        def typed(variable: Variable) -> str:
            column = variable.column if re.fullmatch(_NAME, variable.column) else f"`{variable.column}`"
            is_factor = variable.column in self.factors and not variable.function
            return f"factor({column})" if is_factor else str(replace(variable, column=column))

        def term_of(term: Term) -> str:
            return ":".join(map(typed, self.ordered(term)))

        pieces = [] if self.intercept else ["0"]
        pieces += map(term_of, self.fixed)
        pieces += [f"offset({typed(Variable(self.effort, 'log'))})"] if self.effort else []
        pieces += [f"(1 | {term_of(term)})" for term in self.random]
        return f"{typed(self.response)} ~ {' + '.join(pieces) or 1}"


def parse_formula(text: str) -> Formula:
    """Read a formula such as `cpe ~ year + (1 | site)`. A ModelError says where it cannot be read."""
    if len(text) > MAX_CHARACTERS:
        raise ModelError(f"a formula may have at most {MAX_CHARACTERS:,} characters")
    return _Parser(text).formula()


class _Parser:
    """Recursive descent, with R's precedence: ^, then :, then %in%, then * and /, then + and -."""

    def __init__(self, text: str) -> None:
        self.tokens = [(match[0], match.start()) for match in _TOKEN.finditer(text)]
        self.position = self.depth = 0
        self.mentions: list[Variable] = []
        self.factors: set[str] = set()
        self.random: dict[Term, tuple[Variable, ...]] = {}
        self.effort: str | None = None
        self.intercept = True

    def formula(self) -> Formula:
        if "~" not in (token for token, _ in self.tokens[1:]):
            raise ModelError("a formula names the catch, then ~, then the terms, as in cpe ~ year + depth_m")
        response = self.variable()
        if response.function not in ("", "log", "log1p") or self.factors:
            self.fail("the response must be a column, log(column) or log(column + 1)")
        self.expect("~")
        fixed = self.sum(is_outermost=True)
        if self.peek():
            self.fail("expected + between terms")
        if any(variable.column == response.column for variable in self.mentions):
            raise ModelError(f"the formula has {response.column} on both sides of ~")
        return Formula(
            response,
            tuple(sorted(fixed, key=len)),
            tuple(self.random),
            self.intercept,
            self.effort,
            frozenset(self.factors),
            tuple(dict.fromkeys(self.mentions)),
            self.random,
        )

    def sum(self, is_outermost: bool = False) -> list[Term]:
        terms: list[Term] = []
        sign = self.take("+", "-") or "+"
        while sign:
            if not (is_outermost and self.special_term(sign)):
                more = self.product()
                terms = self.distinct(terms + more) if sign == "+" else [t for t in terms if t not in more]
            sign = self.take("+", "-")
        return terms

    def special_term(self, sign: str) -> bool:
        """Read the intercept, an offset or a random term, if one comes next."""
        if constant := self.take("0", "1"):
            self.intercept = (constant == "1") == (sign == "+")
        elif sign == "+" and (self.peek(), self.peek(1)) == ("offset", "("):
            self.position += 2
            inner = self.variable()
            if inner.function != "log" or self.effort:
                self.fail("a formula may have one offset, written offset(log(effort))")
            self.effort = inner.column
            self.expect(")")
        elif sign == "+" and (self.peek(), self.peek(1), self.peek(2)) == ("(", "1", "|"):
            self.position += 3
            earlier = len(self.mentions)
            groupings = self.product()
            if any(variable.function for term in groupings for variable in term):
                self.fail("a random intercept is grouped by plain columns")
            self.expect(")")
            self.random |= dict.fromkeys(groupings, tuple(self.mentions[earlier:]))
            if len(self.random) > MAX_RANDOM_TERMS:
                raise ModelError(f"a formula may have at most {MAX_RANDOM_TERMS} random terms")
        else:
            return False
        return True

    def product(self) -> list[Term]:
        terms = self.nesting()
        while operator := self.take("*", "/"):
            right = self.nesting()
            if operator == "*":
                terms = self.distinct(terms + right + self.crossed(terms, right))
            else:
                terms = self.distinct(terms + self.crossed([Term().union(*terms)], right))
        return terms

    def nesting(self) -> list[Term]:
        terms = self.interaction()
        while self.take("%in%"):
            terms = self.crossed(terms, [Term().union(*self.interaction())])
        return terms

    def interaction(self) -> list[Term]:
        terms = self.power()
        while self.take(":"):
            terms = self.crossed(terms, self.power())
        return terms

    def power(self) -> list[Term]:
        terms = base = self.operand()
        if self.take("^", "**"):
            if len(base) == 1:  # R would silently read x^2 as x
                self.fail("write a power of a covariate as I(x^2)")
            for _ in range(self.degree() - 1):
                terms = self.distinct(terms + self.crossed(terms, base))
        return terms

    def operand(self) -> list[Term]:
        if not self.take("("):
            variable = self.variable()
            self.mentions.append(variable)
            return [Term([variable])]
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise ModelError(f"a formula's brackets may be at most {MAX_NESTING} deep")
        terms = self.sum()
        self.expect(")")
        self.depth -= 1
        return terms

    def variable(self) -> Variable:
        if self.peek(1) != "(":
            return Variable(self.column())
        function, degree = self.peek(), 1
        if function not in (*_SIMPLE_FUNCTIONS, "I", "poly"):
            self.fail(f"the functions allowed are {_FUNCTIONS}")
        self.position += 2
        column = self.column()
        if function in ("I", "poly"):
            self.expect(*(("^", "**") if function == "I" else (",",)))
            degree = self.degree()
        elif function == "log" and self.take("+"):
            self.expect("1")
            function = "log1p"
        self.expect(")")
        if function.endswith("factor"):
            self.factors.add(column)
            return Variable(column)
        return Variable(column, function, degree)

    def column(self) -> str:
        token = self.peek()
        if not re.fullmatch(rf"`[^`]+`|{_NAME}", token):
            self.fail("expected a column's name")
        self.position += 1
        return token.strip("`")

    def degree(self) -> int:
        allowed = [str(degree) for degree in range(1, MAX_DEGREE + 1)]
        return int(self.take(*allowed) or self.fail(f"expected a power from 1 to {MAX_DEGREE}"))

    def crossed(self, left: list[Term], right: list[Term]) -> list[Term]:
        return self.distinct([one | other for one in left for other in right])

    def distinct(self, terms: list[Term]) -> list[Term]:
        terms = list(dict.fromkeys(terms))
        if len(terms) > MAX_FIXED_TERMS:
            raise ModelError(f"a formula may expand to at most {MAX_FIXED_TERMS} fixed terms")
        return terms

    def peek(self, ahead: int = 0) -> str:
        at = self.position + ahead
        return self.tokens[at][0] if at < len(self.tokens) else ""

    def take(self, *choices: str) -> str:
        token = self.peek()
        if token not in choices:
            return ""
        self.position += 1
        return token

    def expect(self, *choices: str) -> None:
        if not self.take(*choices):
            self.fail(f"expected {choices[0]}")

    def fail(self, reason: str) -> NoReturn:
        if not self.peek():
            raise ModelError(f"the formula ends too soon: {reason}")
        token, start = self.tokens[self.position]
        if self.depth and {"|", "||"} & {each for each, _ in self.tokens[self.position :][:4]}:
            reason = "random effects must be intercepts, each added on its own as + (1 | group)"
        raise ModelError(f"cannot read the formula at '{token[:30]}' (character {start + 1}): {reason}")
