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
#show regex("[0-9][0-9.]* %"): box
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

#let grid-of(item) = block(breakable: item.rows.len() > 20, above: 1.6em)[
  #set text(size: if item.headings.len() > 6 { 7.3pt } else { 8pt })
  #if item.caption != "" { block(sticky: true, below: 0.5em, strong(item.caption)) }
  #layout(room => {
    let longest(texts) = texts.sorted(key: own => own.clusters().len()).last(default: "")
    let width(body, tone) = measure(toned(body, tone)).width + 9pt
    let needs(heading, x) = {
      let cells = item.rows.map(row => row.at(x))
      let bold = cells.filter(cell => cell.tone not in ("plain", "muted"))
      calc.max(
        width(heading, "strong"),
        width(longest(cells.map(cell => cell.text)), "plain"),
        width(longest(bold.map(cell => cell.text)), "strong"),
      )
    }
    // Headings stay on one line if all fit, and else break between words. The widest columns then wrap.
    let widths = item.headings.enumerate().map(((x, heading)) => needs(heading, x))
    if widths.sum() > room.width {
      widths = item.headings.enumerate().map(((x, heading)) => needs(longest(heading.split(" ")), x))
    }
    let (rest, most) = (room.width, room.width)
    for (count, own) in widths.sorted().enumerate() {
      if own * (widths.len() - count) > rest { most = rest / (widths.len() - count); break }
      rest -= own
    }
    widths = widths.map(own => calc.min(own, most))
    let spare = (room.width - widths.sum()) / widths.len()
    table(
      columns: widths.map(own => own + spare),
      align: (x, y) => (if item.align.at(x) == "l" { left } else { right }) + (if y == 0 { bottom } else { top }),
      stroke: (x, y) => (bottom: if y == 0 { 0.8pt } else { rule }),
      // Text that follows a column of figures stands off from it.
      inset: (x, y) => (
        left: 3.5pt + if x > 0 and item.align.slice(x - 1, x + 1) == ("r", "l") and item.headings.at(x) != "" {
          calc.min(spare, 12pt)
        } else { 0pt },
        rest: 3.5pt,
      ),
      table.header(..item.headings.map(strong)),
      ..item.rows.flatten().map(cell => table.cell(
        breakable: false,
        fill: if cell.tone == "strong" { rgb("#eef5fa") },
        toned(cell.text, cell.tone),
      )),
    )
  })
]

#let shown(item) = if item.kind == "Paragraph" and item.tone == "muted" {
  block(above: 0.8em, text(7.5pt, toned(item.text, item.tone)))
} else if item.kind == "Paragraph" {
  boxed(toned(item.text, item.tone), item.tone)
} else if item.kind == "Bullets" {
  boxed(list(spacing: 0.9em, ..item.items.map(breakable)), item.tone)
} else if item.kind == "Facts" {
  table(
    columns: (if item.pairs.any(((label, _)) => label.len() > 32) { 42% } else { 32% }, 1fr),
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
    // Nor does a heading with no more than the sentence that leads in.
    let leads = j == 0 and item.kind == "Paragraph" and section.blocks.len() > 1
    if leads or last and item.at("wide", default: true) { block(sticky: true, shown(item)) } else { shown(item) }
  }
}
#block(width: 100%, stroke: (top: rule), inset: (top: 6pt), align(center, text(ink.muted, doc.closing)))
