"""A review as an HTML page or a Word document, and tables for spreadsheets. No patient rows.

`review` is what goes in. `contents` turns it into the `blocks` of a document, which `page` and
`word` write.
"""
