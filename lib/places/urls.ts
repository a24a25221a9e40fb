/** What all places that are URLs share. */

/** Without the user, the password, and the query, which often holds a signature. */
export const labelOfUrl = ({ protocol, host, pathname }: URL): string => `${protocol}//${host}${pathname}`

/** The same for text that may be no valid URL, as when its password holds a slash. */
export const withoutSecrets = (text: string): string => text.replace(/\/\/.*@/s, '//').replace(/[?#].*/s, '')

/** Where only a path will do, someone may still give a URL. */
export const labelOfPath = (path: string): string => (path.includes('://') ? withoutSecrets(path) : path)
