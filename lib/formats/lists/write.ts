/** A list as md5sum and its kin write it. */
const ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\\': '\\\\' }

export function listLine(digest: string, path: string): string {
  // That name would mean standard input.
  const name = path === '-' ? './-' : path.replace(/[\n\r\\]/g, (found) => ESCAPES[found] as string)
  return `${/[\n\r\\]/.test(path) ? '\\' : ''}${digest}  ${name}`
}
