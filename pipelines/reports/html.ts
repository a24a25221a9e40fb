/** Self-contained pages: no script, and nothing fetched. */
import { printable } from '../../lib/text/printable.js'
import { escapeXml } from '../../lib/xml/write.js'

export const escapeHtml = (text: string | number): string => escapeXml(printable(String(text)))

const STYLE = `
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2430; max-width: 72rem; margin: 2rem auto; padding: 0 1.5rem }
h1 { font-size: 1.6rem; margin-bottom: .4rem; overflow-wrap: anywhere } h2 { font-size: 1.15rem; margin-top: 2rem }
table { border-collapse: collapse; width: 100% } tr { break-inside: avoid }
th, td { text-align: left; vertical-align: top; padding: .3rem .7rem .3rem 0; border-bottom: 1px solid #dde2e8 }
td { overflow-wrap: anywhere } .number { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums }
.word { white-space: nowrap } .digest { font: 12px/1.7 ui-monospace, monospace }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .15rem 1.2rem } dt { color: #566070 } dd { margin: 0; overflow-wrap: anywhere }
.banner { padding: .6rem .9rem; border-left: 5px solid; font-weight: 600 }
.good { color: #14602e; background: #e9f6ec } .bad { color: #9b1c1c; background: #fdecec } .note { color: #7a4b00; background: #fff6e0 }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(28rem, 100%), 1fr)); gap: 1rem 2rem }
figure { margin: 0 } figcaption { font-weight: 600 }
svg { width: 100%; height: auto; font: 12px system-ui, sans-serif }`

export function* page(title: string, ...sections: (string | Iterable<string>)[]): Generator<string> {
  yield `<!doctype html>\n<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">\n`
  yield `<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">\n`
  yield `<title>${escapeHtml(title)}</title><style>${STYLE}</style>\n<h1>${escapeHtml(title)}</h1>\n`
  for (const section of sections) yield* typeof section === 'string' ? [section] : section
  yield '</html>\n'
}

export const banner = (tone: 'good' | 'bad' | 'note', text: string): string =>
  `<p class="banner ${tone}">${escapeHtml(text)}</p>\n`

export const facts = (pairs: Record<string, string | number | undefined>): string =>
  `<dl>${Object.entries(pairs)
    .map(([name, value]) => (value === undefined || value === '' ? '' : `<dt>${name}<dd>${escapeHtml(value)}`))
    .join('')}</dl>\n`

export interface Row {
  cells: (string | number | string[])[]
  tone?: 'bad' | 'note'
}

/** `columns` gives each heading its class. */
export function* table(
  heading: string,
  columns: Record<string, '' | 'number' | 'word' | 'digest'>,
  rows: Iterable<Row>,
): Generator<string> {
  const classes = Object.values(columns).map((name) => (name ? ` class="${name}"` : ''))
  const headings = Object.entries(columns).map(
    ([name, kind]) => `<th${kind === 'number' ? ' class="number"' : ''}>${name}`,
  )
  yield `<h2>${heading}</h2><table><thead><tr>${headings.join('')}<tbody>\n`
  for (const { cells, tone } of rows) {
    yield `<tr${tone ? ` class="${tone}"` : ''}>${cells.map((cell, at) => `<td${classes[at]}>${[cell].flat().map(escapeHtml).join('<br>')}`).join('')}\n`
  }
  yield '</table>\n'
}
