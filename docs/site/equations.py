"""An MkDocs hook that turns each equation into MathML, which a browser draws with no script or download."""

import html
import logging
import re

from latex2mathml.converter import convert

log = logging.getLogger("mkdocs.hooks.equations")  # a warning here fails a strict build

# As pymdownx.arithmatex marks them.
EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_page_content(content, page, **_):
    def as_mathml(found):
        tag, latex = found[1], html.unescape(found[2]).strip()
        latex = latex.replace("{aligned}", "{align*}")  # the converter knows only this name
        # Equations that share a line are drawn apart, so that a narrow screen can stack them.
        parts = [latex] if "\\begin" in latex else latex.split("\\qquad")
        mathml = "".join(convert(part, display="block" if tag == "div" else "inline") for part in parts)
        mathml = re.sub(r"<mi>([a-z]{2,})</mi>", r'<mi class="function">\1</mi>', mathml)
        # The converter prints a command that it does not know, and a stray &, as they stand.
        if unknown := re.findall(r"\\[A-Za-z]+|<mi>&</mi>", mathml):
            log.warning("%s: cannot draw %s in %s", page.file.src_uri, unknown[0], latex)
        return f'<{tag} class="equation">{mathml}</{tag}>'

    content = EQUATION.sub(as_mathml, content)
    if "$" in re.sub(r"<code.*?</code>", "", content, flags=re.DOTALL):
        log.warning("%s: a $ is not part of an equation; put blank lines around $$", page.file.src_uri)
    return content
