export const parity = (options: { percent?: number }): never => {
  throw new Error(String(options.percent))
}
