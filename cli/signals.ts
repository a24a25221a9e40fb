const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const

/**
 * Runs `work` with a signal that Ctrl-C aborts. Once it has cleared up, the process ends as the signal would have
 * ended it, unless being stopped is how the command is meant to end.
 */
export async function interruptibly<Result>(
  work: (signal: AbortSignal) => Promise<Result>,
  isNormalEnd = false,
): Promise<Result> {
  const stop = new AbortController()
  let received: NodeJS.Signals | undefined
  const onSignal = (signal: NodeJS.Signals): void => {
    received = signal
    // A second Ctrl-C ends the process at once.
    for (const name of SIGNALS) process.off(name, onSignal)
    stop.abort()
  }
  for (const name of SIGNALS) process.on(name, onSignal)
  try {
    return await work(stop.signal)
  } finally {
    for (const name of SIGNALS) process.off(name, onSignal)
    if (received && !isNormalEnd) process.kill(process.pid, received)
  }
}
