"""The many ways in which one table can be saved."""

import io
from dataclasses import dataclass

import openpyxl
from hypothesis import strategies as st


@dataclass
class Layout:
    delimiter: str
    decimal: str
    encoding: str
    line_end: str
    title: str
    case: str

    def write(self, path, header, rows):
        header = [getattr(heading, self.case)() for heading in header]
        if self.delimiter == "xlsx":
            workbook, buffer = openpyxl.Workbook(), io.BytesIO()
            for row in [[self.title], header, *rows]:
                workbook.active.append(list(row))
            workbook.save(buffer)
            path.write_bytes(buffer.getvalue())
            return path
        decimal = "." if self.delimiter == "," else self.decimal
        cells = [[str(cell).replace(".", decimal) for cell in row] for row in rows]
        lines = [self.title, *map(self.delimiter.join, [header, *cells])]
        path.write_bytes(self.line_end.join(lines).encode(self.encoding))
        return path


layouts = st.builds(
    Layout,
    delimiter=st.sampled_from([",", ";", "\t", "  ", "xlsx"]),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "# Exported on Monday", "Prototype"]),
    case=st.sampled_from(["lower", "upper", "title"]),
)
