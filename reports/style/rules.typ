// For both renderers. Without the first rule a table longer than a page overprints its own rows.
#show figure: set block(breakable: true)
#show figure.where(kind: image): set block(breakable: false)
#show figure.where(kind: "quarto-float-fig"): set block(breakable: false)
#show figure.caption: set text(9.5pt)
#show figure.caption: set align(left)
#show table: set text(8.5pt, hyphenate: false, number-width: "tabular")
#show table: set par(justify: false, leading: 0.45em)
#show table.cell.where(y: 0): set text(weight: "bold")
#set table(inset: (x: 5.5pt, y: 2.5pt), stroke: none)
#show raw.where(block: true): set text(7pt)
#show raw.where(block: true): set par(justify: false)
#show quote.where(block: true): it => block(
  width: 100%, spacing: 1em, inset: 8pt, fill: rgb("fff4dc"), stroke: (left: 2pt + rgb("a86a00")), it.body,
)
