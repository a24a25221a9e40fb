import required from './required.cjs'

export const VERSION = required.version() as string
