import type * as Csv from 'csv-stringify/sync'
import { packageOnDemand } from '../../lib/installed/packages.js'
import { printable } from '../../lib/text/printable.js'

const csv = packageOnDemand<typeof Csv>('csv-stringify/sync')

/** With a byte-order mark, by which spreadsheets know UTF-8. A cell that they would run as a formula gets a ' before it. */
export function* csvLines(rows: Iterable<readonly (string | number | undefined)[]>): Generator<string> {
  yield '\ufeff'
  for (const row of rows) {
    const cells = row.map((cell) => (typeof cell === 'string' ? printable(cell) : cell))
    yield csv().stringify([cells], { escape_formulas: true, record_delimiter: '\r\n', quoted_match: ';' })
  }
}
