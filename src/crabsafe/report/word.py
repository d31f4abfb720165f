"""The Word file's styles and page numbers, whichever renderer wrote it."""

import re
import zipfile
from pathlib import Path

from crabsafe.files.text import read_text
from crabsafe.resources import resource

_STYLE = r'<w:style [^>]*w:styleId="{}".*?</w:style>'
_OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_FOOTER = (
    '<?xml version="1.0" encoding="UTF-8"?>'
    '<w:ftr xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"><w:p><w:pPr>'
    '<w:jc w:val="center"/></w:pPr><w:fldSimple w:instr="PAGE"><w:r><w:t>1</w:t></w:r>'
    "</w:fldSimple></w:p></w:ftr>"
)
_PAGE = (
    '<w:sectPr><w:footerReference w:type="default" r:id="pageNumber"/>'
    '<w:pgSz w:w="12240" w:h="15840"/><w:pgMar w:top="1440" w:right="1440" w:bottom="1440" '
    'w:left="1440" w:header="720" w:footer="720" w:gutter="0"/></w:sectPr></w:body>'
)
_EDITS = {
    "word/document.xml": (r"<w:sectPr(?:(?!<w:sectPr|</w:p>).)*</w:body>", _PAGE),
    "word/_rels/document.xml.rels": (
        "</Relationships>",
        rf'<Relationship Id="pageNumber" Type="{_OFFICE}/footer" Target="page.xml"/>\g<0>',
    ),
    "[Content_Types].xml": (
        "</Types>",
        '<Override PartName="/word/page.xml" ContentType="application/vnd.openxmlformats-'
        r'officedocument.wordprocessingml.footer+xml"/>\g<0>',
    ),
}


def restyle(path: Path) -> None:
    """Give a Word file the styles of `reports/word-styles.xml`, Letter pages and page numbers."""
    with zipfile.ZipFile(path) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    for name, (old, new) in _EDITS.items():
        files[name] = re.sub(old, new, files[name].decode(), flags=re.S).encode()
    files["word/page.xml"] = _FOOTER.encode()
    styles, ours = files["word/styles.xml"].decode(), read_text(resource("reports/word-styles.xml"))
    for found in re.finditer(r"<w:docDefaults>.*?</w:docDefaults>", ours, re.S):
        styles = re.sub(found.re, found[0], styles)
    for found in re.finditer(_STYLE.format(r"(\w+)"), ours, re.S):
        styles = re.sub(_STYLE.format(found[1]), "", styles, flags=re.S)
        styles = styles.replace("</w:styles>", f"{found[0]}</w:styles>")
    files["word/styles.xml"] = styles.encode()
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in files.items():
            packing = zipfile.ZIP_STORED if name.endswith(".png") else zipfile.ZIP_DEFLATED
            archive.writestr(zipfile.ZipInfo(name), data, packing)
