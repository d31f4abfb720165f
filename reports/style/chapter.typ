// The built-in renderer's page. Pandoc fills in this template.
#set document(title: [$title$], date: none)
#set page(paper: "us-letter", margin: 1in, numbering: "1")
#set text(font: ("Libertinus Serif", "DejaVu Serif", "DejaVu Sans"), size: 11pt, lang: "en")
#set par(leading: 0.58em, spacing: 1em)
#set smartquote(enabled: false)
#show heading: set block(above: 1.5em, below: 0.8em)
#show heading.where(level: 3): set text(style: "italic")
#show quote.where(block: true): set block(above: 1em, below: 1em)
#show link: set text(rgb("005a8c"))
// Captions bring their own numbers, which are the same in every format.
#set figure(numbering: none, gap: 0.7em)
#show figure: set block(above: 1.6em, below: 1.6em)
#show figure.where(kind: table): set figure.caption(position: top)
#show figure.where(kind: table): it => {
  show figure.caption: caption => block(width: 100%, sticky: true, spacing: 0em, caption)
  it
}
#show table: it => block(stroke: (y: 0.7pt), spacing: 0em, it)
#set table.hline(stroke: 0.4pt)
#let whole(body) = block(breakable: false, width: 100%, above: 1.6em, below: 1.6em, body)
#let horizontalrule = line(length: 100%)
#let contents = {
  show outline.entry.where(level: 1): set block(above: 0.8em)
  show link: set text(black)
  set text(10pt)
  outline(depth: 2, indent: 1.2em)
}

$rules.typ()$

#v(0.6in)
#align(center, {
  show title: set text(20pt, hyphenate: false)
  title()
  v(0.8em)
  set text(12pt)
  [$for(author)$$author$$sep$, $endfor$

  $subtitle$]
})
#v(1.2em)

$body$
