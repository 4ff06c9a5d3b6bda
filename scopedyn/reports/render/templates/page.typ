// Sets the document model. Every text comes from document.json as a string, and is never evaluated.
#let doc = json("document.json")
#let accent = rgb("#0b4f7c")
#let ink = (good: rgb("#166534"), caution: rgb("#9a3412"), bad: rgb("#b91c1c"), muted: rgb("#5b6472"))
#let wash = (good: rgb("#f0fdf4"), caution: rgb("#fffbeb"), bad: rgb("#fef2f2"))
#let rule = 0.4pt + rgb("#d1d5db")

#set document(title: doc.title)
#set text(font: doc.fonts, size: 8.5pt, lang: doc.language, hyphenate: false)
#set page(
  paper: "a4",
  margin: (x: 17mm, y: 20mm),
  header: align(right, text(ink.caution, weight: "bold", doc.marks.join(", "))),
  footer: context [
    #if doc.identifier == "" { doc.title } else { doc.identifier }
    #h(1fr) #doc.page.replace("{page}", counter(page).display()).replace("{pages}", str(counter(page).final().first()))
  ],
)
#show heading: set text(accent, size: 10.5pt)
#show heading: set block(above: 1.6em, below: 0.9em)
#if doc.attached {
  pdf.attach(
    "certificate.xml",
    relationship: "alternative",
    mime-type: "text/xml",
    description: "This certificate as a digital calibration certificate (DCC)",
  )
}

// Paths and keys have no spaces to break at. An empty space lets them break, and puts no character in the text.
#let breakable(body) = if body.match(regex("[^\s]{20}")) == none { body } else {
  body.matches(regex("[/_.]*[^/_.]*[/_.]*")).map(part => {
    if part.text.match(regex("[^\s]{40}")) == none { part.text } else { part.text.clusters().join(h(0pt)) }
  }).join(h(0pt))
}
#let toned(body, tone) = if body.match(regex("^[0-9a-f]{64}$")) != none {
  box(text(font: "DejaVu Sans Mono", size: 6.3pt, fill: ink.muted, body))
} else { text(
  fill: ink.at(tone, default: black),
  weight: if tone in ("plain", "muted") { "regular" } else { "bold" },
  breakable(body),
) }
#let boxed(body, tone) = if tone in wash {
  block(width: 100%, inset: 7pt, fill: wash.at(tone), stroke: (left: 3pt + ink.at(tone)), body)
} else { block(body) }
#let picture(item) = block(breakable: false)[
  #image(item.image, width: 100%)
  #v(-8pt)
  #text(7.5pt, ink.muted, item.caption)
]

#let grid-of(item) = block(breakable: item.rows.len() > 15, above: 1.6em)[
  #set text(size: if item.headings.len() > 6 { 7.3pt } else { 8pt })
  #if item.caption != "" { block(sticky: true, below: 0.5em, strong(item.caption)) }
  // Columns of long text share the width that the others leave. A heading's longest word always fits.
  #let lengths = item.headings.enumerate().map(((x, heading)) => calc.max(
    ..heading.split(" ").map(word => word.clusters().len() + 1),
    ..item.rows.map(row => row.at(x).text.clusters().len()),
  ))
  #let longest = calc.max(..lengths)
  #let roomy = longest < 22 and lengths.sum() < 75
  #table(
    columns: lengths.map(length => if roomy or length >= 0.6 * longest and length >= calc.min(longest, 22) {
      (length + 6) * 1fr
    } else { auto }),
    align: (x, y) => (if item.align.at(x) == "l" { left } else { right }) + (if y == 0 { bottom } else { top }),
    stroke: (x, y) => (bottom: if y == 0 { 0.8pt } else { rule }),
    inset: (x: 3.5pt, y: 3.5pt),
    table.header(..item.headings.map(strong)),
    ..item.rows.flatten().map(cell => table.cell(
      breakable: false,
      fill: if cell.tone == "strong" { rgb("#eef5fa") },
      toned(cell.text, cell.tone),
    )),
  )
]

#let shown(item) = if item.kind == "Paragraph" and item.tone == "muted" {
  block(above: 0.8em, text(7.5pt, toned(item.text, item.tone)))
} else if item.kind == "Paragraph" {
  boxed(toned(item.text, item.tone), item.tone)
} else if item.kind == "Bullets" {
  boxed(list(spacing: 0.9em, ..item.items.map(breakable)), item.tone)
} else if item.kind == "Facts" {
  table(
    columns: (32%, 1fr),
    stroke: (x, y) => (bottom: rule),
    inset: 3.5pt,
    ..item.pairs.map(((label, cell)) => (text(ink.muted, breakable(label)), toned(cell.text, cell.tone))).flatten(),
  )
} else if item.kind == "Table" {
  grid-of(item)
} else if item.kind == "Figure" {
  if item.wide { picture(item) } else { box(width: 50%, inset: 2pt, picture(item)) }
} else {
  block(breakable: false, inset: (top: 34pt), grid(
    columns: item.labels.map(_ => 1fr),
    gutter: 30pt,
    ..item.labels.map(label => block(width: 100%, stroke: (top: 0.6pt), inset: (top: 4pt), label)),
  ))
}

#block(width: 100%, stroke: (bottom: 2pt + accent), inset: (bottom: 9pt), grid(
  columns: (1fr, auto),
  align: bottom,
  [
    #text(17pt, accent, weight: "bold", doc.title)
    #if doc.subtitle != "" [\ #text(10pt, doc.subtitle)]
  ],
  if doc.logo != "" { pad(left: 10pt, context {
    let high = image(doc.logo, height: 15mm)
    if measure(high).width < 50mm { high } else { image(doc.logo, width: 50mm) }
  }) },
))
#for (i, section) in doc.sections.enumerate() {
  if section.new_page { pagebreak(weak: true) }
  if section.title != "" { heading(section.title) }
  for (j, item) in section.blocks.enumerate() {
    // The closing line never stands alone on a page. A narrow figure must stay in its line.
    let last = i == doc.sections.len() - 1 and j == section.blocks.len() - 1
    if last and item.at("wide", default: true) { block(sticky: true, shown(item)) } else { shown(item) }
  }
}
#block(width: 100%, stroke: (top: rule), inset: (top: 6pt), align(center, text(ink.muted, doc.closing)))
