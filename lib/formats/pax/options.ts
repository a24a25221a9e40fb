export const DEFAULT_XIP_VERSION = '7.0'
export const DEFAULT_SECURITY_TAG = 'open'

export const isXipChoice = (choice: string): boolean => /^(none|[678]\.\d{1,2})$/.test(choice)

/** What XIP and OPEX have names for. */
export const PAX_ALGORITHMS = ['MD5', 'SHA-1', 'SHA-256', 'SHA-512']
