/** JSON in plain ASCII and free of markup, so that it can stand in any XML and survive any re-encoding. */
export const inertJson = (json: string): string =>
  json.replace(/[<>&\u007f-\uffff]/g, (found) => `\\u${found.charCodeAt(0).toString(16).padStart(4, '0')}`)
