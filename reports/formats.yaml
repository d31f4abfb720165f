lang: en-US
toc: true
toc-depth: 2
citeproc: true
link-citations: true
filters:
  - ASSETS/accessible.lua
  - {at: post-render, path: ASSETS/word-alt.lua}
format:
  html:
    embed-resources: true
    html-math-method: mathml
    css: ASSETS/exhibits.css
  typst:
    papersize: us-letter
    margin: {x: 1in, y: 1in}
    pdf-standard: ua-1
    include-before-body: ASSETS/rules.typ
  docx: default
