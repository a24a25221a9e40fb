export const DEFAULT_PERCENT = 5
