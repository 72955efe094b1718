// The layout of the PDF. `pdf.py` passes the report in as JSON, so no text of it is read as markup.
#let report = json(bytes(sys.inputs.report))

#let (ink, soft, rule, blue) = ("#1b2733", "#55616d", "#d5dbe1", "#005f96").map(rgb)
// A grade has a word and a shape as well as a colour.
#let grades = (
  good: (ink: blue, tint: rgb("#eaf4fa"), shape: "●"),
  caution: (ink: rgb("#8a5a00"), tint: rgb("#fdf4dd"), shape: "▲"),
  warning: (ink: rgb("#a83200"), tint: rgb("#fde9df"), shape: "■"),
)

#set document(title: report.title, author: "headrace " + report.version)
#set text(font: ("Libertinus Serif", "DejaVu Sans"), size: 10.5pt, fill: ink, lang: "en", ligatures: false)
#set par(leading: 0.55em, spacing: 0.9em)
#set page(
  paper: if report.units == "us" { "us-letter" } else { "a4" },
  margin: (x: 16mm, top: 16mm, bottom: 20mm),
  footer: context text(8pt, soft)[
    #report.footer #h(1fr) Page #counter(page).display() of #counter(page).final().first()
  ],
)
#show heading: it => block(above: 1.7em, below: 0.8em, sticky: true, width: 100%,
  stroke: (bottom: 0.8pt + ink), inset: (bottom: 5pt), text(15pt, it.body))

#let caption(words) = if words != "" {
  block(above: 1.5em, below: 0.6em, sticky: true, text(11pt, strong(words)))
}
#let note(words) = if words != "" { block(above: 0.7em, text(8.5pt, soft, words)) }
#let graded(level, words) = {
  let grade = grades.at(level)
  text(grade.ink)[#text(0.7em, font: "DejaVu Sans", baseline: -0.1em, grade.shape)~#strong(words)]
}
#let panel(level, body) = block(
  width: 100%, inset: (x: 10pt, y: 9pt), above: 1em,
  fill: grades.at(level).tint, stroke: (left: 3pt + grades.at(level).ink), body,
)
#let masthead = block(width: 100%, stroke: (bottom: 1.5pt + ink), inset: (bottom: 5pt), text(9pt, soft)[
  #text(ink, strong("headrace")) · #report.method #h(1fr) Written #report.written
])
#let quality = [#graded(report.quality.level, "Quality: " + report.quality.level + ".") #report.grade_meaning]
#let verdicts = for verdict in report.verdicts {
  panel(verdict.grade)[#text(16pt, graded(verdict.grade, verdict.words)) #parbreak() #verdict.basis]
}

#let headlines = if report.headlines.len() > 0 {
  let (first, ..others) = report.headlines
  let named(line, size) = stack(spacing: 5pt, text(soft, line.name), text(size, strong(line.text)))
  block(above: 1.4em)[#box(named(first, 24pt)) #h(6pt) #text(12pt, soft, first.relative)]
  block(above: 1.2em, grid(columns: (1fr,) * 3, gutter: 1em, ..others.map(line => named(line, 12pt))))
  note("Every ± is an expanded uncertainty at 95 %.")
}

#let table-part(part, shares) = {
  set text(8.5pt * part.type_scale)
  set par(leading: 0.4em)
  // A table that needs less than the page gets a little air, and the bars get what is left.
  let stretch = calc.min(1 / part.widths.sum(), if shares.len() > 0 { 1 } else { 1.35 })
  let bars = shares.len() > 0 and part.widths.sum() < 0.94
  let bar(share) = if bars { (table.cell(align: horizon + left, rect(width: share * 100%, height: 5pt, fill: blue)),) } else { () }
  let blank = if bars { ([],) } else { () }
  let label(column) = strong(column.label) + if column.unit != "" { linebreak() + text(soft, column.unit) }
  let cell((words, grade)) = if grade == none { words } else { graded(grade, words) }
  let numeric(x) = x < part.columns.len() and part.columns.at(x).numeric
  table(
    columns: part.widths.map(width => width * stretch * 100%) + if bars { (1fr,) } else { () },
    align: (x, y) => (if numeric(x) { right } else { left }) + top,
    inset: (x, y) => (left: if x == 0 or numeric(x) { 0pt } else if numeric(x - 1) { 8pt } else { 3pt }, right: 2pt, y: 3.2pt),
    stroke: (x, y) => (top: if y == 1 { 0.6pt + ink }, bottom: 0.4pt + rule),
    table.header(..part.columns.map(label), ..blank, table.hline(stroke: 0.6pt + ink)),
    ..part.rows.enumerate().map(((at, row)) => (
      row.map(one => table.cell(breakable: false, cell(one))) + bar(shares.at(at, default: 0))
    )).flatten(),
    ..if part.total.len() > 0 { (table.hline(stroke: 0.8pt + ink), ..part.total.map(strong), ..blank) },
  )
}

#let picture(plot) = image(bytes(plot.svg), format: "svg", width: 100%, alt: plot.title)

#let layouts = (
  ChapterStart: it => {
    if it.appendix { pagebreak(weak: true) }
    heading(it.title)
  },
  Contents: it => {
    block(above: 1.5em, breakable: false, caption("Contents") + outline(title: none))
    pagebreak(weak: true)
  },
  Paragraph: it => caption(it.title) + par(it.text),
  TextTable: it => block(above: 1.5em, breakable: not it.short, {
    caption(it.title)
    for part in it.parts { table-part(part, it.shares) }
    note(it.note)
  }),
  Figures: it => if it.small {
    block(above: 1.5em, grid(columns: (1fr,) * 3, row-gutter: 9pt, ..it.plots.map(plot => block(breakable: false, {
      block(below: 3pt, inset: (x: 3pt), text(9pt, strong(plot.title)))
      picture(plot)
      pad(x: 3pt, note(plot.note))
    }))))
    note(it.note)
  } else {
    for plot in it.plots {
      block(above: 1.5em, breakable: false, caption(plot.title) + picture(plot) + note(plot.note))
    }
  },
  Facts: it => block(above: 1.5em, breakable: it.lines.len() > 24, {
    caption(it.title)
    set text(9pt)
    let is-long((name, value)) = name.clusters().len() + value.clusters().len() > 56
    let line((name, value)) = block(width: 100%, stroke: (bottom: 0.4pt + rule), inset: (y: 3.5pt), breakable: false,
      grid(columns: (auto, 1fr), gutter: 1em, text(soft, name), align(right, value)))
    set block(spacing: 0pt)
    grid(columns: (1fr, 1fr), column-gutter: 2em, ..it.lines.filter(one => not is-long(one)).map(line))
    it.lines.filter(is-long).map(line).join()
  }),
  // A short list goes along to the page that is signed.
  Hashes: it => block(above: 1.5em, breakable: it.sources.len() > 8, sticky: it.sources.len() <= 8, {
    caption(it.title)
    if it.sources.len() > 0 {
      set text(8.5pt)
      table(
        columns: (1fr, auto), inset: (x: 0pt, y: 3.2pt), column-gutter: 1em,
        stroke: (bottom: 0.4pt + rule, rest: none),
        table.header(strong("File"), strong("SHA-256")),
        ..it.sources.map(one => (one.file, text(7.5pt, font: "DejaVu Sans Mono", one.sha256))).flatten(),
      )
    }
    note(it.software)
  }),
  Signatures: it => block(above: 1.5em, breakable: false, {
    caption(it.title)
    par[#report.title. #for line in report.headlines [#line.name: #box(strong(line.text)). ]]
    for verdict in report.verdicts { par[#graded(verdict.grade, verdict.words + ".") #verdict.basis] }
    par(quality)
    let blank(words, name: "") = stack(
      spacing: 3pt, box(height: 13mm, align(bottom, name)), line(length: 100%, stroke: 0.5pt + ink), text(8.5pt, soft, words),
    )
    grid(
      columns: (2fr, 2fr, 1fr), column-gutter: 1.5em,
      ..it.signatories.map(((role, name)) => (blank(role, name: name), blank("Signature"), blank("Date"))).flatten(),
    )
  }),
)

#if report.title_page == none {
  masthead
  block(above: 1.2em, text(17pt, strong(report.title)))
  verdicts
} else {
  page(footer: none, {
    masthead
    v(1fr)
    let (kind, ..names) = report.title.split(": ")
    par(text(28pt, strong(kind)))
    if names.len() > 0 { par(text(18pt, names.join(": "))) }
    v(8mm)
    set text(12pt)
    table(
      columns: (1fr, 3fr), inset: (x: 0pt, y: 6.5pt), column-gutter: 0pt, stroke: (y: 0.4pt + rule, x: none),
      ..report.title_page.facts.map(((name, value)) => (pad(right: 1em, text(soft, name)), value)).flatten(),
    )
    v(8mm)
    verdicts
    block(above: 1.2em, text(10.5pt, quality))
    v(2fr)
  })
  heading("Result")
  verdicts
}
#headlines
#panel(report.quality.level, {
  quality
  if report.quality.messages.len() > 0 { list(..report.quality.messages) }
})
#for one in report.blocks { layouts.at(one.kind)(one) }
