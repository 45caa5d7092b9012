"""Text tables, by the rules of docs/data.md. Our code finds the layout, and Arrow cuts and parses the body.

A text is read in these steps, one module each:
    lines     the bytes become lines;
    layout    a sample of them gives the delimiter and the `shape` of a row;
    rows      one line is judged against that shape, and `body` does so for all;
    blocks    like lines are grouped, and `header` names the columns of each group;
    choice    one group is the table, or the file is refused;
    table     its wanted `columns` become numbers or `dates`.
"""
