/** How a carried record is known, also where one of its marks is damaged. */
import { failure, type Failure } from '../errors.js'

const MARKS = [/^\s*\{\s*"version":\s*\d/, /"package":\s*\{\s*"name":/, /"identifiers":\s*\[/, /"relations":\s*\[/]

/** `head` is the text's beginning. A record that this admits is then held to its own checksum. */
export const looksLikeRecord = (head: string): boolean => {
  const found = MARKS.map((mark) => mark.test(head))
  return Boolean(found[0] && found[1]) || found.filter(Boolean).length >= MARKS.length - 1
}

export const damagedMark = (label: string): Failure =>
  failure('RECORD_INVALID', label, 'the mark that shows its carried record for what it is has been damaged')
