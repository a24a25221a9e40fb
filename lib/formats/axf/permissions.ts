/** The standard leaves the form of a permission open. */

const LETTERS = /^[-dl]?([r-][w-][xsS-][r-][w-][xsS-][r-][w-][xtT-])[.+@]?$/

/** From octal, or from letters as `ls -l` shows them. */
export function parsePermission(text: string): number | undefined {
  if (/^0?[0-7]{3,4}$/.test(text)) return parseInt(text, 8)
  const letters = LETTERS.exec(text.trim())?.[1]
  if (letters === undefined) return undefined
  const bits = (some: string, pattern: RegExp): number =>
    parseInt(Array.from(some, (letter) => Number(pattern.test(letter))).join(''), 2)
  return bits(letters.replace(/..(.)/g, '$1'), /[st]/i) * 0o1000 + bits(letters, /[a-z]/)
}
