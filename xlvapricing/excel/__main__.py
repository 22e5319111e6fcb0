"""What Excel starts. On Windows it is xlwings' server, for as long as Excel runs; on a Mac, one
press of a button."""

import sys

import xlwings as xw


def main(mode: str, *details: str) -> None:
    if mode == "serve":
        xw.serve(*details)
    else:
        from xlvapricing.excel.buttons import Request, press

        book, button, *request = details
        press(button, xw.books[book], Request(*request))


if __name__ == "__main__":
    main(*sys.argv[1:])
