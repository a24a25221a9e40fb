/** A seeded generator of whole numbers below a bound (xorshift). */
export function randomFrom(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1) || 1
  return (bound) => {
    state ^= state << 13
    state ^= state >>> 17
    state ^= state << 5
    return (state >>> 0) % Math.max(1, bound)
  }
}

const NUMBERS = [0, 1, 0x7f, 0xff, 511, 512, 0xffff, 2 ** 31 - 1, 2 ** 31, 2 ** 32 - 1]
// prettier-ignore
const WORDS = [
  '', ' ', '-1', '0', '1e999', 'NaN', '99999999999999999999', '..', '../x', '/', '.', '%', '%00', '%ff', '\\', '\n', '\0',
  '__proto__', 'constructor', 'toString', 'null', '[]', '{}', '&#0;', '&#xD800;', '&x;', '<a>', '<![CDATA[', '"', 'é',
  'file:///x', '${x}', '*a', '0000-00-00T00:00:00Z', '+275760-09-14T00:00:00Z', 'MD5', 'a/b',
]

const splice = (bytes, start, end, middle) =>
  Buffer.concat([bytes.subarray(0, start), Buffer.from(middle), bytes.subarray(end)])

/** Replaces something that a pattern finds, so that the whole often stays well-formed. */
const replacing = (pattern, replacement) => (bytes, random) => {
  const found = [...bytes.toString('latin1').matchAll(pattern)]
  const pick = () => found[random(found.length)]
  const one = pick()
  return one ? splice(bytes, one.index, one.index + one[0].length, replacement(one[0], pick()[0], random)) : bytes
}
const VALUE = /(?<=[">:] ?)[^"<>\n\0]+(?=["<\n,])/g
const ELEMENT = /<([\w:]+)[^<>]*(\/>|>[^]*?<\/\1>)/g
const LINE = /[^\n]*\n/g

/** Much of an archive is padding, where a change shows nothing. */
function nearData(bytes, random) {
  let place = random(bytes.length)
  for (let tries = 0; tries < 20 && bytes[place] === 0; tries++) place = random(bytes.length)
  return Math.max(0, Math.min(bytes.length - 1, place + random(8) - 2))
}

const BINARY = [
  (bytes, random) => {
    const place = nearData(bytes, random)
    return splice(bytes, place, place + 1, [bytes[place] ^ (1 << random(8))])
  },
  (bytes, random) => {
    const [place, word] = [nearData(bytes, random), Buffer.from(Uint32Array.of(NUMBERS[random(NUMBERS.length)]).buffer)]
    return splice(bytes, place, place + 4, word)
  },
  (bytes, random) => bytes.subarray(0, random(bytes.length)),
  (bytes, random) => {
    const [place, from, length] = [random(bytes.length), random(bytes.length), 1 << random(11)]
    return splice(bytes, place, place + length * random(2), bytes.subarray(from, from + length * random(2)))
  },
]
const TEXTUAL = [
  replacing(VALUE, (_old, _other, random) => WORDS[random(WORDS.length)]),
  replacing(VALUE, (old, _other, random) => old + WORDS[random(WORDS.length)]),
  replacing(VALUE, (_old, other) => other),
  replacing(/ [\w:]+="[^"]*"/g, () => ''),
  replacing(/(?<=\n *)<([\w:]+)[^<>]*(\/>|>[^<]*<\/\1>)/g, (old, other, random) => ['', old + old, other][random(3)]),
  replacing(ELEMENT, (old, other, random) => ['', old + other][random(2)]),
  replacing(/\d+(?=\n)/g, (_old, _other, random) => String(NUMBERS[random(NUMBERS.length)])),
  replacing(LINE, (old, other, random) => ['', old + old, other][random(3)]),
]

export function mutate(seed, random, isText) {
  let bytes = seed
  for (let count = 1 + random(3); count > 0; count--) {
    const kinds = isText && random(8) > 0 ? TEXTUAL : BINARY
    bytes = kinds[random(kinds.length)](bytes, random)
  }
  return bytes
}
