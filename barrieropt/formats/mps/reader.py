"""Read MPS and QPS files, in free or fixed form. docs/formats.md lists the choices among dialects."""

import re
from array import array
from collections.abc import Callable
from math import inf

import numpy as np

from ...numerics import Floats, sum_at
from ...program import Model
from ...text import quoted
from ..files import File, Unreadable
from ..matrix_builder import OBJECTIVE, Coordinates, Entries, MatrixBuilder, check_limits, number
from ..notes import Notes
from .dialects import Dialect
from .layout import UNSUPPORTED, Lines, Section, find_sections, fixed_fields, misshapen, uncommented
from .sets import Sets

PACKED_AT = 10_000
QUOTES = "'\"‘’“”"

#: For each type of bound, the lower and upper bound that it sets. VALUE stands for the number on the line.
VALUE = np.nan
BOUND_TYPES: dict[str, tuple[float | None, float | None]] = {
    "UP": (None, VALUE),
    "LO": (VALUE, None),
    "FX": (VALUE, VALUE),
    "FR": (-inf, inf),
    "MI": (-inf, None),
    "PL": (None, inf),
    "BV": (0.0, 1.0),
    "UI": (None, VALUE),
    "LI": (VALUE, None),
}


def read(file: File, relax: bool) -> Model:
    sections = find_sections(file.text)
    try:
        return _Reader(str.split, relax).read(sections, file)
    except Unreadable as free_fault:  # perhaps names hold blanks, so the fixed columns get a turn
        try:
            return _Reader(fixed_fields, relax).read(sections, file)
        except Unreadable as fixed_fault:
            raise max(free_fault, fixed_fault, key=lambda fault: fault.line or inf) from None


class _Reader:
    """Each section's method keeps `line` up to date, for the message if it fails."""

    def __init__(self, split: Callable[[str], list[str]], relax: bool) -> None:
        self.split, self.line = split, 0
        self.builder = MatrixBuilder(relax)
        #: Rows of type N have negative numbers: OBJECTIVE, and lower ones for those that are dropped.
        self.rows: dict[str, int] = {}
        self.types: list[str] = []
        self.sides: dict[str, dict[int, float]] = {"RHS": {}, "RANGES": {}}
        self.marked: set[int] = set()
        self.linear = Entries().arrays()
        self.warnings: list[str] = []

    def read(self, sections: list[Section], file: File) -> Model:
        seen = set()
        for section in sections:
            self.line = section.line
            try:
                if section.heading in seen and section.heading not in (*UNSUPPORTED, "QSECTION", "QCMATRIX"):
                    raise Unreadable(f"this is a second {section.heading} section; join the two")
                seen.add(section.heading)
                self._read_section(section, section.lines(self.split))
            except Unreadable as fault:
                raise Unreadable(str(fault), fault.line or self.line) from None
        builder = self.builder
        builder.offset = -self.sides["RHS"].get(OBJECTIVE, 0.0)
        self._follow(Dialect.of(file.text), has_sense=not seen.isdisjoint({"OBJSENSE", "OBJSENS"}))
        builder.row_lower, builder.row_upper = self._row_limits()
        builder.upper |= dict.fromkeys(self.marked - builder.lower.keys() - builder.upper.keys(), 1.0)
        builder.lower |= {j: -inf for j, up in builder.upper.items() if up < 0 and j not in builder.lower}
        model = builder.model(self.linear, Notes.found_in(file.text))
        file.remarks += self.warnings
        return model

    def _follow(self, dialect: Dialect, has_sense: bool) -> None:
        builder = self.builder
        if dialect.maximizes and not has_sense:
            builder.maximize = True
            self.warnings.append(
                "the objective is maximised, as the comment *SENSE:Maximize from PuLP says; "
                "to choose the sense yourself, add an OBJSENSE section"
            )
        if dialect.adds_objective_side and builder.offset:
            builder.offset = -builder.offset
            self.warnings.append(
                f"the objective's constant is {builder.offset:g}, since the comments at the top are GLPK's; "
                "for the opposite sign, which other programs read, delete them"
            )

    def _words(self, section: Section, lines: Lines) -> list[str]:
        """The words of a section that holds one setting, on the heading's line or the next."""
        return uncommented(section.title.split() + [word for _, fields in lines for word in fields], 1)

    def _read_section(self, section: Section, lines: Lines) -> None:
        match section.heading:
            case "ROWS":
                self._read_rows(lines)
            case "COLUMNS":
                self._read_columns(lines)
            case "RHS" | "RANGES":
                self._read_sides(section.heading, lines)
            case "BOUNDS":
                self._read_bounds(lines)
            case "QUADOBJ" | "QMATRIX" | "QSECTION" | "QCMATRIX":
                self._read_quadratic(section.heading, self._owner(section), lines)
            case "OBJSENSE" | "OBJSENS":
                sense = " ".join(self._words(section, lines))
                if not re.fullmatch("(?i)(max|min)(imi[sz]e|imum)?", sense):
                    raise Unreadable(f"OBJSENSE is {quoted(sense)}; write MAX or MIN")
                self.builder.maximize = sense.upper().startswith("MAX")
            case "OBJNAME":
                if self.rows:
                    raise Unreadable("OBJNAME must come before ROWS")
                self.builder.objective_name = " ".join(self._words(section, lines))
            case "NAME" | "":
                self.builder.name = section.title
                for self.line, fields in lines:
                    if fields:
                        raise Unreadable(
                            f"{quoted(' '.join(fields))} belongs to no section; start a comment with *"
                        )
            case _ if any(fields for _, fields in lines):
                raise Unreadable(
                    f"the {section.heading} section is not supported: {UNSUPPORTED[section.heading]}"
                )

    def _read_rows(self, lines: Lines) -> None:
        rows, builder, heading_line = self.rows, self.builder, self.line
        for self.line, fields in lines:
            if len(fields) != 2:
                if not fields:
                    continue
                if len(fields := uncommented(fields, 2)) != 2:
                    raise misshapen(fields, "ROWS", "a type and a name")
            kind, name = fields[0].upper(), fields[1]
            if name in rows:
                raise Unreadable(f"the row {quoted(name)} is declared twice; rename one")
            if kind in ("L", "G", "E"):
                rows[name] = len(self.types)
                self.types.append(kind)
                builder.row_names.append(name)
            elif kind == "N":
                builder.objective_name = builder.objective_name or name
                rows[name] = OBJECTIVE if name == builder.objective_name else OBJECTIVE - 1 - len(rows)
            else:
                raise Unreadable(f"{quoted(fields[0])} is not a type of row; write N, L, G or E")
        if builder.objective_name and rows.get(builder.objective_name) != OBJECTIVE:
            raise Unreadable(f"OBJNAME is {quoted(builder.objective_name)}, but no N row is", heading_line)

    def _read_columns(self, lines: Lines) -> None:
        """Most of a file is read here, so the two usual shapes of line get a short cut."""
        rows, columns = self.rows, self.builder.columns
        entries: list[float] = []  # row, column, value and line, for each in turn
        packed = array("d")  # takes them over now and then, in a third of the space
        current, column, integer = None, 0, False
        for line, fields in lines:
            if not fields:
                continue
            if fields[0] != current:
                self.line = line
                if len(fields) > 2 and "MARKER" in fields[1].upper() and fields[1] not in rows:
                    integer = self._read_marker(fields[2])
                    continue
                current, column = fields[0], columns.setdefault(fields[0], len(columns))
                if integer:
                    self.marked.add(column)
                if len(entries) > PACKED_AT:
                    packed.fromlist(entries)
                    entries.clear()
            try:
                if len(fields) == 5:
                    _, a, u, b, v = fields
                    entries += (rows[a], column, float(u), line, rows[b], column, float(v), line)
                else:
                    _, a, u = fields
                    entries += (rows[a], column, float(u), line)
            except (KeyError, ValueError):
                self.line = line
                for row, value in self._pairs(fields, 1, "COLUMNS"):
                    entries += (row, column, number(value), line)
        packed.fromlist(entries)
        self.linear = self._checked_entries(np.asarray(packed).reshape(-1, 4))

    def _read_marker(self, kind: str) -> bool:
        kind = kind.strip(QUOTES).upper()
        if kind not in ("INTORG", "INTEND"):
            raise Unreadable(f"the marker {quoted(kind)} is not supported; only INTORG and INTEND are")
        self.builder.allow_integers("this marker declares integer variables")
        return kind == "INTORG"

    def _checked_entries(self, table: Floats) -> Coordinates:
        rows, cols, values = table[:, 0].astype(np.intp), table[:, 1].astype(np.intp), table[:, 2].copy()
        keys = cols * (2 * len(self.rows) + 2) + rows
        order = np.argsort(keys, kind="stable")
        repeats = order[1:][np.diff(keys[order]) == 0]
        for faulty, cause in (
            (np.flatnonzero(~np.isfinite(values)), "a coefficient that is not a finite number"),
            (repeats, "a second coefficient; keep one, or write their sum"),
        ):
            if len(faulty):
                row, column, _, line = table[faulty.min()].tolist()
                row_name = next(name for name, index in self.rows.items() if index == row)
                column_name = list(self.builder.columns)[int(column)]
                raise Unreadable(f"{quoted(column_name)} in {quoted(row_name)} has {cause}", int(line))
        return rows, cols, values

    def _pairs(self, fields: list[str], first: int, heading: str) -> list[tuple[int, str]]:
        """The rows and their values, from field `first` to the end of the line or a comment."""
        pairs: list[tuple[int, str]] = []
        for k in range(first, len(fields), 2):
            if pairs and fields[k][0] in "$*" and fields[k] not in self.rows:
                break
            if k + 1 == len(fields):
                pairs = []
                break
            if fields[k] not in self.rows:
                raise _unknown("row", fields[k])
            pairs.append((self.rows[fields[k]], fields[k + 1]))
        if not pairs:
            raise misshapen(fields, heading, "a name, then pairs of a row and a number")
        return pairs

    def _read_sides(self, heading: str, lines: Lines) -> None:
        sides, sets = self.sides[heading], Sets()
        for self.line, fields in lines:
            if not fields:
                continue
            named = fields[0] not in self.rows or len(uncommented(fields, 2)) % 2
            if named and len(fields) % 2 == 0 and fields[1] not in self.rows:
                named = False  # so that the message names the unknown row, and not its number
            for row, text in self._pairs(fields, int(named), heading):
                value = number(text, finite=row == OBJECTIVE)
                if not sets.counts(fields[0] if named else "", row, self.line):
                    continue
                if sides.setdefault(row, value) != value:
                    raise Unreadable(f"{heading} gives this row a second value, {text}; keep one")
                if heading == "RHS" and row >= 0 and abs(value) == inf:
                    kind, name = self.types[row], self.builder.row_names[row]
                    check_limits(quoted(name), -inf if kind == "L" else value, inf if kind == "G" else value)
        self._warn_of_skipped(heading, sets)

    def _read_bounds(self, lines: Lines) -> None:
        builder, sets, declared = self.builder, Sets(), len(self.builder.columns)
        for self.line, fields in lines:
            if not fields:
                continue
            kind = fields[0].upper()
            if kind in ("SC", "SI"):
                raise Unreadable("semi-continuous bounds are not supported, even with --relax")
            if kind not in BOUND_TYPES:
                raise Unreadable(f"{quoted(fields[0])} is not a type of bound; use {', '.join(BOUND_TYPES)}")
            lower, upper = BOUND_TYPES[kind]
            group, name, value = self._bound_fields(fields, lower is VALUE or upper is VALUE)
            if kind in ("BV", "UI", "LI"):
                builder.allow_integers(f"{quoted(name)} is an integer variable")
            column = builder.columns.setdefault(name, len(builder.columns))
            if not sets.counts(group, column, self.line):
                continue
            if lower is not None:
                builder.lower[column] = value if lower is VALUE else lower
            if upper is not None:
                builder.upper[column] = value if upper is VALUE else upper
            if abs(value) == inf:
                check_limits(quoted(name), builder.lower.get(column, 0), builder.upper.get(column, 0))
        self._warn_of_skipped("BOUNDS", sets)
        if unused := list(builder.columns)[declared:]:
            others = f", like {len(unused) - 1} more," * (len(unused) > 1)
            self.warnings.append(
                f"the column {quoted(unused[0])}{others} appears only in BOUNDS, so it is in no row; "
                "if it should be, check its spelling"
            )

    def _warn_of_skipped(self, heading: str, sets: Sets) -> None:
        self.warnings += [
            f"the {heading} set {quoted(name)} is skipped, because only the first counts; "
            "to use it, delete those before it"
            for name in sets.skipped()
        ]

    def _bound_fields(self, fields: list[str], valued: bool) -> tuple[str, str, float]:
        """The set, which may be left out, the column and the value."""
        columns = self.builder.columns
        if fields[-1][0] in "$*" or len(fields) > 4:
            fields = uncommented(fields, 3 if len(fields) > 2 and fields[2] in columns else 2)
        if not (3 if valued else 2) <= len(fields) <= 4 or (
            valued and len(fields) == 3 and fields[1] not in columns and fields[2] in columns
        ):
            raise misshapen(fields, "BOUNDS", "a type, a set, a column and a number")
        if valued:
            return fields[1] if len(fields) == 4 else "", fields[-2], number(fields[-1], finite=False)
        if len(fields) == 2 or (len(fields) == 3 and fields[2] not in columns and fields[1] in columns):
            return "", fields[1], 0.0
        return fields[1], fields[2], 0.0

    def _owner(self, section: Section) -> Entries:
        """Where the entries of a quadratic section go: to the objective, or to the row that it names."""
        row = OBJECTIVE
        if section.heading == "QCMATRIX" or (section.heading == "QSECTION" and section.title):
            if section.title not in self.rows:
                raise _unknown("row", section.title)
            row = self.rows[section.title]
        if row < OBJECTIVE:
            return Entries()
        entries = self.builder.products_in(row)
        if entries.values:
            raise Unreadable("this is a second quadratic section for the same row; join the two")
        return entries

    def _read_quadratic(self, heading: str, entries: Entries, lines: Lines) -> None:
        columns, places = self.builder.columns, []
        for self.line, fields in lines:
            if len(fields) != 3 and fields and len(fields := uncommented(fields, 3)) not in (3, 5):
                raise misshapen(fields, heading, "two columns and a number")
            for k in range(1, len(fields), 2):
                try:
                    entries.add(columns[fields[0]], columns[fields[k]], number(fields[k + 1]))
                except KeyError as name:
                    raise _unknown("column", name.args[0]) from None
                places.append(self.line)
        entries.values = _one_triangle(heading, entries, places, len(columns)).tolist()

    def _row_limits(self) -> tuple[Floats, Floats]:
        types = np.array(self.types, "U1")
        rhs = np.zeros(len(types))
        given = {row: value for row, value in self.sides["RHS"].items() if row >= 0}
        rhs[list(given)] = list(given.values())
        lower, upper = np.where(types == "L", -inf, rhs), np.where(types == "G", inf, rhs)
        for row, width in self.sides["RANGES"].items():
            if row < 0 or abs(side := given.get(row, 0.0)) == inf:
                continue
            if self.types[row] == "L" or (self.types[row] == "E" and width < 0):
                lower[row] = side - abs(width)
            else:
                upper[row] = side + abs(width)
        return lower, upper


def _unknown(kind: str, name: str) -> Unreadable:
    return Unreadable(f"the {kind} {quoted(name)} is unknown; declare it under {kind.upper()}S")


@np.errstate(over="ignore", invalid="ignore")  # the builder refuses sums that are not finite
def _one_triangle(heading: str, entries: Entries, lines: list[int], n: int) -> Floats:
    """The values, scaled so that each counts for both triangles of P in xᵀPx/2."""
    i, j, values = entries.arrays()
    pairs, pair = np.unique(np.minimum(i, j) * n + np.maximum(i, j), return_inverse=True)
    above, below = (sum_at(pair, values * side, len(pairs))[pair] for side in (i < j, i > j))
    mirrored = (above != 0) & (below != 0)
    if heading == "QUADOBJ" and mirrored.any():
        cure = "QUADOBJ lists one triangle, and QMATRIX both"
        raise Unreadable(
            f"this entry is also given with its columns swapped; {cure}", lines[mirrored.argmax()]
        )
    if heading in ("QUADOBJ", "QSECTION") and not mirrored.any():
        return values
    if (unequal := np.abs(above - below) > 1e-10 * np.abs(above)).any():
        cause = f"this entry has no equal with its columns swapped; list both triangles under {heading}"
        raise Unreadable(cause, lines[unequal.argmax()])
    # The term of QCMATRIX is xᵀQx, without the half.
    return values * np.where(i == j, 1.0, 0.5) * (2 if heading == "QCMATRIX" else 1)
