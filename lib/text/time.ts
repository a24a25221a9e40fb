/** Times are whole microseconds since 1970: the finest that Node can set on a file. */

export const nowInMicroseconds = (): number => Date.now() * 1000

/** The present as an XML dateTime, to the second. */
export const timestamp = (): string => formatTime(Math.floor(Date.now() / 1000) * 1e6)

let recent = { seconds: NaN, text: '' }

/** An XML dateTime in UTC, with a fraction only where there is one. */
export function formatTime(microseconds: number): string {
  const seconds = Math.floor(microseconds / 1e6)
  const fraction = microseconds - seconds * 1e6
  // Files made together share their second, and a Date is slow.
  if (seconds !== recent.seconds)
    recent = { seconds, text: new Date(seconds * 1000).toISOString().slice(0, -5).replace(/^\+0*/, '') }
  const whole = recent.text
  return fraction === 0 ? `${whole}Z` : `${whole}.${String(fraction).padStart(6, '0')}Z`
}

const DATE_TIME = /^(\d{4,6})(-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d)?)(?:\.(\d+))?)?\s*(Z|[+-]\d\d:?\d\d)?$/

const OUR_LENGTH = '2000-01-01T00:00:00.000000Z'.length
const OUR_FRACTION = /^.{19}\.\d{6}Z$/
let parsed = { second: 'none yet', time: NaN }

/** Reads an XML date or dateTime. One without a zone is taken as UTC. */
export function parseTime(text: string | undefined): number | undefined {
  if (text?.length === OUR_LENGTH && text.startsWith(parsed.second) && OUR_FRACTION.test(text))
    return parsed.time + Number(text.slice(-7, -1))
  const match = DATE_TIME.exec(text?.trim() ?? '')
  if (!match) return undefined
  const [, year = '', day, clock = '00:00', fraction = '', zone = 'Z'] = match
  const milliseconds = Date.parse(`${year.length > 4 ? `+${year.padStart(6, '0')}` : year}${day}T${clock}${zone}`)
  if (Number.isNaN(milliseconds)) return undefined
  if (text?.length === OUR_LENGTH && OUR_FRACTION.test(text))
    parsed = { second: text.slice(0, -7), time: milliseconds * 1000 }
  return milliseconds * 1000 + Number(fraction.slice(0, 6).padEnd(6, '0'))
}

/** Drops a time that no calendar date can hold, as a damaged header may give. */
export const plausibleTime = (microseconds: number): number | undefined =>
  microseconds > -62e15 && microseconds < 8e18 ? Math.round(microseconds) : undefined
