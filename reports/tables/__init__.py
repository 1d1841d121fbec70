"""Tables of loops: read as spreadsheets save them, solved row by row, written as CSV or JSON."""
